package main

import (
	"context"
	"fmt"
	"io"
	"runtime"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/massdist/massdist/cmd/internal/outfile"
	"github.com/massdist/massdist/cmd/massdist/internal/plot"
	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/load"
)

// task is what every comparison shares: two inputs, a budget, and a report.
type task struct {
	input           load.Options
	sides           [2]load.Options // only their columns and weight
	tol             number
	method          choice
	threads         count
	maxMemory       size
	json            bool
	out, plan, plot string

	a, b     *load.Data
	report   report
	files    []file
	progress *progress
}

// file is an output that is written once the work is done.
type file struct {
	path string
	fill func(w io.Writer) error
}

// compare is a command's own work. With an error it may still have filled the report.
type compare func(ctx context.Context) error

// bind makes cmd read two files, call work, and write the results. It adds the flags for input and resources.
func (t *task) bind(cmd *cobra.Command, check func() error, work compare) *cobra.Command {
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringSliceVar(&t.input.Columns, "columns", nil, "coordinates, by name or number from 1 (default: every numeric column but the weight)")
	flags.StringVar(&t.input.Weight, "weight", "", "the column of weights (default: 1/n for each point)")
	for i, side := range []string{"a", "b"} {
		flags.StringSliceVar(&t.sides[i].Columns, "columns-"+side, nil, "--columns for file "+side+" only")
		flags.StringVar(&t.sides[i].Weight, "weight-"+side, "", "--weight for file "+side+" only")
	}
	flags.StringVar((*string)(&t.input.As), "as", "", "read as `points|image|colors` (default: image for pictures, else points)")
	flags.StringVar((*string)(&t.input.Normalize), "normalize", "", "divide each side's weights by their `none|sum|max`")
	flags.BoolVar(&t.input.SkipIncomplete, "skip-incomplete", false, "drop rows in which a chosen cell is empty")
	flags.StringVar(&t.input.Separator, "separator", "", "a table's column separator (default: detected)")
	flags.StringVar(&t.input.Decimal, "decimal", "", "a table's decimal mark, `point|comma` (default: detected)")
	flags.StringVar(&t.input.Header, "header", "", "whether a table has a header, `auto|yes|no`")
	flags.StringVar(&t.input.Encoding, "encoding", "", "a table's text encoding (default: detected)")
	flags.Var(&t.threads, "threads", "cores to use (default: all)")
	flags.Var(&t.maxMemory, "max-memory", "the memory budget, such as 2G (default: the machine's or container's)")
	flags.BoolVar(&t.json, "json", false, "print one JSON object, at full precision")

	cmd.Args = func(_ *cobra.Command, args []string) error {
		if len(args) != 2 {
			return fmt.Errorf("%s compares two files, and got %d", cmd.Name(), len(args))
		}
		return check()
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		t.progress = newProgress(cmd.ErrOrStderr())
		defer t.progress.clear()
		err := t.read(args)
		if err == nil {
			err = t.finish(cmd.Context(), cmd.OutOrStdout(), work)
		}
		if err != nil {
			return failure{err}
		}
		return nil
	}
	return cmd
}

func (t *task) addAccuracy(flags *pflag.FlagSet, meaning string) {
	t.tol = number{value: 1e-6, valid: func(x float64) bool { return x > 0 && x < 1 }, want: "a number between 0 and 1"}
	flags.Var(&t.tol, "tol", meaning)
	flags.Var(oneOf(&t.method, job.Auto, job.NFFT, job.Direct), "method", "how to take the kernel sums")
}

func (t *task) checkOutputs(inputs []string) error {
	if t.plot != "" {
		if _, err := plot.Format(t.plot); err != nil {
			return usageError{err}
		}
	}
	return outfile.Check([]string{t.out, t.plan, t.plot}, inputs)
}

func (t *task) read(paths []string) (err error) {
	if err := t.checkOutputs(paths); err != nil {
		return err
	}
	if t.threads > 0 {
		runtime.GOMAXPROCS(min(int(t.threads), runtime.GOMAXPROCS(0)))
	}
	t.input.MaxBytes = int64(t.maxMemory)
	options := [2]load.Options{t.input, t.input}
	for i, side := range t.sides {
		if side.Columns != nil {
			options[i].Columns = side.Columns
		}
		if side.Weight != "" {
			options[i].Weight = side.Weight
		}
	}
	t.progress.show("reading %s and %s", paths[0], paths[1])
	t.a, t.b, err = load.Pair(paths[0], paths[1], &options[0], &options[1])
	return err
}

// finish does the work, and then writes the files and the report, also for a result that has not converged.
func (t *task) finish(ctx context.Context, stdout io.Writer, work compare) error {
	if t.maxMemory > 0 {
		memory.LimitHeap(int64(t.maxMemory))
	}
	if err := memory.Check("holding the points", float64(t.held()), int64(t.maxMemory)); err != nil {
		return err
	}
	t.progress.show("working")
	start := time.Now()
	outcome := work(ctx)
	if outcome != nil && !notConverged(outcome) {
		return outcome
	}
	seconds := time.Since(start).Seconds()
	for _, f := range t.files {
		t.progress.show("writing %s", f.path)
		if err := outfile.Write(f.path, func(w io.Writer) error { return f.fill(cancellable{ctx, w}) }); err != nil {
			return err
		}
	}
	t.report.add("seconds", seconds)
	t.progress.clear()
	write := t.report.writeText
	if t.json {
		write = t.report.writeJSON
	}
	if err := write(stdout, t.a, t.b); err != nil {
		return err
	}
	return outcome
}

// held returns the bytes of the measures.
func (t *task) held() int64 {
	return 8 * int64(t.a.Measure.Dim()+1) * int64(t.a.Measure.Len()+t.b.Measure.Len())
}

// budget returns the memory that is left for the work.
func (t *task) budget() int64 {
	if t.maxMemory == 0 {
		return max(1, memory.Limit()-t.held())
	}
	return max(1, int64(t.maxMemory)-t.held())
}

// write queues an output, if its flag was given.
func (t *task) write(path string, fill func(w io.Writer) error) {
	if path != "" {
		t.files = append(t.files, file{path, fill})
	}
}

// scene describes the inputs for a picture.
func (t *task) scene(title string) (plot.Scene, string) {
	format, _ := plot.Format(t.plot) // read has checked it
	return plot.Scene{
		A: t.a.Measure, B: t.b.Measure, NameA: t.a.Name, NameB: t.b.Name, Title: title,
		Axes: t.a.Columns, Image: t.a.As == load.Image,
	}, format
}

// addParams reports the method, and NFFT3's parameters if it ran.
func (t *task) addParams(p fastsum.Params) {
	t.report.add("method", string(p.Method))
	if p.Patches > 0 {
		t.report.add("nfft", report{{"patches", p.Patches}, {"bandwidth", p.Bandwidth}, {"cutoff", p.Cutoff}, {"order", p.Order}})
	}
}

// cancellable makes a long write end with its context.
type cancellable struct {
	ctx context.Context
	w   io.Writer
}

func (c cancellable) Write(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.w.Write(p)
}
