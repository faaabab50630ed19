package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/massdist/massdist/cmd/internal/answer"
	"github.com/massdist/massdist/drift"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/load"
	"github.com/massdist/massdist/notice"
)

// monitor is the subcommand drift.
type monitor struct {
	task
	level        number
	permutations count
	seed         uint64
	fail         bool

	reference *load.Table
	paths     []string // of the batches, which are read in turn
	verdicts  []answer.Verdict
}

// errDrifted ends a run under --fail.
var errDrifted = errors.New("drift was found")

// notForDrift are the flags for input that have no meaning for rows which count alike.
var notForDrift = []string{"weight", "as", "normalize", "shared-columns", "raw", "invert", "nodata", "skip-incomplete", "skip-empty"}

func driftCommand() *cobra.Command {
	m := &monitor{}
	cmd := &cobra.Command{
		Use:   "drift REFERENCE BATCH...",
		Short: "Whether batches of rows have drifted from a reference, and in which columns",
		Example: `  massdist drift training.csv today.csv
  massdist drift training.csv day_*.csv --plot drift.png --out drift.csv
  massdist drift training.npy today.npy --level 0.01 --fail`,
	}
	flags := cmd.Flags()
	m.level = number{value: 0.05, valid: func(x float64) bool { return x > 0 && x < 1 }, want: "a number between 0 and 1"}
	flags.Var(&m.level, "level", "the probability of a false alarm, for each batch")
	flags.Var(&m.permutations, "permutations", "how many shuffles each test takes (default: 999, or more for a low level)")
	flags.Uint64Var(&m.seed, "seed", 1, "draws the permutations")
	flags.BoolVar(&m.fail, "fail", false, "exit with status 4 if any batch has drifted")
	flags.StringVar(&m.out, "out", "", "write the verdict on each batch and column to this CSV `file`")
	flags.StringVar(&m.plot, "plot", "", "draw the batches in order, and the columns that drifted, in this PNG or SVG `file`")
	m.bind(cmd, m.read, m.work)
	flags.Lookup("columns").Usage = "the columns to test, by name or number from 1 (default: all but ids, dates and free text)"
	flags.Lookup("rescale").Usage = "`none|standard`: whether the columns share a unit, or each has its own (default: detected)"
	for _, name := range notForDrift {
		flags.Lookup(name).Hidden = true
	}
	cmd.Args = func(_ *cobra.Command, paths []string) error { return m.check(paths) }
	return cmd
}

// check refuses what is wrong whatever the files hold.
func (m *monitor) check(paths []string) error {
	if len(paths) < 2 {
		return fmt.Errorf("drift takes a reference and at least one batch, and got %s", answer.Plural(len(paths), "file"))
	}
	if at := slices.Index(paths, "-"); at >= 0 && slices.Contains(paths[at+1:], "-") {
		return errors.New("only one of the files can be standard input")
	}
	if k := slices.IndexFunc(notForDrift, m.flags.Changed); k >= 0 {
		return fmt.Errorf("--%s does not apply to drift, which takes each row of a table as it is", notForDrift[k])
	}
	if m.input.Rescale == load.ScaleUnit {
		return errors.New("drift takes --rescale none or standard: give the rows length 1 before they are saved")
	}
	return m.checkOutFormat()
}

func (m *monitor) read(ctx context.Context, paths []string) (err error) {
	m.progress.show("reading %s", paths[0])
	m.paths = paths[1:]
	if m.reference, err = load.ReadTable(ctx, paths[0], &m.input); err != nil {
		return err
	}
	m.warn(m.reference.Notices...)
	for _, c := range m.reference.Columns {
		m.held += 8*int64(len(c.Numbers)) + 16*int64(len(c.Texts))
	}
	m.sizes = []need.Cloud{need.AtMost(int(m.held/16)+1, 1, math.Inf(1))} // as many bytes, for the advice on memory
	return nil
}

func (m *monitor) work(ctx context.Context) error {
	units := map[load.Scaling]drift.Units{load.ScaleNone: drift.SharedUnit, load.ScaleStandard: drift.OwnUnits}
	reference, err := drift.NewReference(ctx, m.reference.Columns, drift.Options{
		Level: m.level.value, Permutations: int(m.permutations), Seed: m.seed,
		AllColumns: m.input.Columns != nil, Units: units[m.input.Rescale], Threads: int(m.threads), MaxMemory: m.budget(),
	})
	if hasCode(err, "bad-setting") {
		return usageError{err}
	} else if err != nil {
		return fmt.Errorf("%s: %w", m.reference.Name, err)
	}
	m.warnAbout(m.reference.Name, reference.Warnings)
	for k, path := range m.paths {
		m.progress.show("batch %d of %d: %s", k+1, len(m.paths), path)
		v := m.test(ctx, reference, path)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		m.verdicts = append(m.verdicts, v)
	}
	table := m.reference
	origin := answer.Origin{File: table.Name, Format: table.Format, Rows: table.Columns[0].Len(), Remarks: table.Remarks}
	m.AddDrift(reference, origin, m.verdicts)
	m.writeVerdicts()
	return m.outcome()
}

// test reads and tests one batch. Its failure is told at once, and does not stop the others.
func (m *monitor) test(ctx context.Context, reference *drift.Reference, path string) answer.Verdict {
	v := answer.Verdict{File: path}
	table, err := m.reference.ReadLike(ctx, path)
	if v.Err = err; err == nil {
		v.File = table.Name
		m.warn(table.Notices...)
		if v.Result, err = reference.Test(ctx, table.Columns); err != nil {
			v.Err = fmt.Errorf("%s: %w", v.File, m.advise(err))
		}
		for k := 0; err == nil && table.Rows != nil && k < len(v.Unusual); k++ {
			v.Unusual[k].Index = table.Rows[v.Unusual[k].Index] - 1 // in the file, before --where
		}
	}
	if v.Err == nil {
		m.warnAbout(v.File, v.Warnings)
	} else if ctx.Err() == nil {
		m.tell(withFlags(v.Err))
	}
	return v
}

func (m *monitor) warnAbout(file string, warnings []*notice.Notice) {
	for _, warning := range warnings {
		m.warn(notice.New(warning.Code, "%s: %w", file, warning))
	}
}

// outcome sets the exit status. A batch that was not tested goes before one that has drifted.
func (m *monitor) outcome() error {
	switch drifted, failed := answer.Tally(m.verdicts); {
	case failed > 0:
		return sideError{fmt.Errorf("%d of %s could not be tested", failed, answer.Batches(len(m.verdicts)))}
	case drifted > 0 && m.fail:
		return sideError{fmt.Errorf("%w in %d of %s", errDrifted, drifted, answer.Batches(len(m.verdicts)))}
	}
	return nil
}
