package main

import (
	"context"
	"fmt"
	"io"
	"runtime"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/cmd/internal/answer"
	"github.com/massdist/massdist/cmd/internal/outfile"
	"github.com/massdist/massdist/cmd/massdist/internal/plot"
	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/load"
)

// task is the course that every subcommand takes, on any number of files: check
// the outputs, read, work, write the outputs, and report.
type task struct {
	flags                  *pflag.FlagSet
	input                  load.Options
	tol                    number
	method                 choice
	maxIter, slices        count
	threads                count
	maxMemory              size
	json                   bool
	out, plan, plot, moved string

	inputOf func(i int) load.Options // unless nil, replaces input for each file

	forecast     forecast
	moreSteps    bool         // a step that is refused for memory may be followed by one that needs more
	readsInTurns bool         // the files need not be held together
	sizes        []need.Cloud // of the measures that were read
	held         int64        // their bytes

	files []file // to write once the work is done
	answer.Page

	stdout, stderr io.Writer
	progress       *progress
}

// file is an output, and how to fill it.
type file struct {
	path string
	fill func(w io.Writer) error
}

// readInputs reads a subcommand's files with the options in task.input. It passes each to task.hold.
type readInputs func(ctx context.Context, paths []string) error

// work is a subcommand's own work. It fills the page, and queues the outputs
// with task.write. Both count if its error is nil, ErrNotConverged or a sideError.
type work func(ctx context.Context) error

// sideError is a failure in what only an output needs, which leaves the result standing.
type sideError struct{ error }

func (e sideError) Unwrap() error { return e.error }

// bind makes cmd take the task's course, and adds the flags for input and resources.
func (t *task) bind(cmd *cobra.Command, read readInputs, w work) *cobra.Command {
	flags := cmd.Flags()
	flags.SortFlags = false
	t.flags = flags
	t.Wording, t.Listing = asFlag, "--json and --out"
	t.addInputFlags(flags)
	flags.Var(&t.threads, "threads", "cores to use (default: all)")
	flags.Var(&t.maxMemory, "max-memory", "the memory budget, such as 2G (default: the machine's or container's)")
	flags.BoolVar(&t.json, "json", false, "print one JSON object, at full precision")
	cmd.RunE = func(cmd *cobra.Command, paths []string) error { return t.run(cmd, paths, read, w) }
	return cmd
}

func (t *task) addAccuracy(flags *pflag.FlagSet, meaning string) {
	t.tol = number{value: 1e-6, valid: func(x float64) bool { return x > 0 && x < 1 }, want: "a number between 0 and 1"}
	flags.Var(&t.tol, "tol", meaning)
	flags.Var(oneOf(&t.method, job.Auto, job.NFFT, job.Direct), "method", "how to take the kernel sums")
}

// settings returns those that the flags give. The budget is what the inputs leave.
func (t *task) settings() *massdist.Settings {
	return &massdist.Settings{
		Tol: t.tol.value, MaxIter: int(t.maxIter), Method: fastsum.Method(t.method.value), Slices: int(t.slices),
		Threads: int(t.threads), MaxMemory: t.budget(),
		Progress: func(p massdist.Progress) { t.progress.show("%v", p) },
	}
}

func (t *task) run(cmd *cobra.Command, paths []string, read readInputs, w work) error {
	t.stdout, t.stderr = cmd.OutOrStdout(), cmd.ErrOrStderr()
	t.progress = newProgress(t.stderr)
	defer t.progress.clear()
	if t.threads > 0 {
		runtime.GOMAXPROCS(min(int(t.threads), runtime.GOMAXPROCS(0)))
	}
	t.input.MaxBytes = int64(t.maxMemory)
	err := t.checkOutputs(paths)
	if err == nil {
		err = t.adviseOnReading(cmd.Context(), read(cmd.Context(), paths), paths)
	}
	if err == nil {
		err = t.finish(cmd.Context(), w)
	}
	if err != nil {
		return failure{err}
	}
	return nil
}

func (t *task) outputs() []string { return []string{t.out, t.plan, t.plot, t.moved} }

// checkOutputs refuses, before any long work, an output that could not be written.
func (t *task) checkOutputs(inputs []string) error {
	if t.plot != "" {
		if _, err := plot.Format(t.plot); err != nil {
			return usageError{err}
		}
	}
	return outfile.Check(t.outputs(), inputs)
}

// finish does the work, and then writes the outputs and the report. A result is
// reported even if it has not converged, or if an output fails.
func (t *task) finish(ctx context.Context, w work) error {
	if t.maxMemory > 0 {
		memory.LimitHeap(int64(t.maxMemory))
	}
	t.progress.show("working")
	start := time.Now()
	outcome := w(ctx)
	stands := outcome == nil || notConverged(outcome) || is[sideError](outcome)
	outcome = t.advise(outcome)
	if !stands {
		return outcome
	}
	seconds := time.Since(start).Seconds()
	failed := func(err error) { // the last failure sets the exit status, and none goes unsaid
		if outcome != nil {
			t.tell(withFlags(outcome))
		}
		outcome = err
	}
	for _, f := range t.files {
		t.progress.show("writing %s", f.path)
		err := outfile.Write(f.path, func(w io.Writer) error { return f.fill(cancellable{ctx, w}) })
		if err != nil && ctx.Err() == nil {
			failed(t.advise(err))
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	t.Report.Add("seconds", seconds)
	t.progress.clear()
	to := t.stdout
	if slices.Contains(t.outputs(), outfile.Stdout) {
		to = t.stderr // whoever reads the output expects nothing after it
	}
	write := t.WriteText
	if t.json {
		write = t.WriteJSON
	}
	if err := write(to); err != nil {
		failed(fmt.Errorf("cannot print the report: %w", err))
	}
	return outcome
}

// write queues an output, if its flag was given.
func (t *task) write(path string, fill func(w io.Writer) error) {
	if path != "" {
		t.files = append(t.files, file{path, fill})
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
