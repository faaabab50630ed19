package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/massdist/massdist/cmd/internal/answer"
	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/pairwise"
)

// matrix compares many files.
type matrix struct {
	task
	transport transportFlags
	kernel    kernelFlags
	metric    choice
	unbiased  bool
	against   string

	*fileSet // the reference, if there is one, and then the files
}

// metricFlags lists the flags that only some metrics take.
var metricFlags = map[string][]string{
	"divergence":  {"r", "blur", "reach", "lambda", "eta", "max-iter", "tol", "method"},
	"mmd":         {"kernel", "scale", "exponent", "seed", "unbiased", "slices", "tol", "method"},
	"wasserstein": {"r"},
}

func matrixCommand() *cobra.Command {
	m := &matrix{}
	cmd := &cobra.Command{
		Use:   "matrix FILE...",
		Short: "Compare every two of many files, or each with a reference",
		Example: `  massdist matrix scans/*.ply --blur 0.5 --out matrix.csv --plot matrix.png
  massdist matrix digits/*.png --metric wasserstein --normalize sum
  massdist matrix batches/*.csv --against training.csv --metric mmd`,
		Args: m.checkFlags,
	}
	flags := cmd.Flags()
	flags.Var(oneOf(&m.metric, "divergence", "mmd", "wasserstein"), "metric",
		"the Sinkhorn divergence, MMD², or the exact cost")
	flags.StringVar(&m.against, "against", "", "compare only this reference `file` with each of the others")
	m.transport.addOnly(flags, &m.maxIter, metricFlags["divergence"]...)
	m.kernel.add(flags)
	flags.BoolVar(&m.unbiased, "unbiased", false, "report the unbiased MMD² of two samples, which may be negative")
	flags.Var(&m.slices, "slices", "estimate MMD² from about so many random directions")
	m.addAccuracy(flags, "the relative error of each value")
	flags.StringVar(&m.out, "out", "", "write the values to this `file`: CSV with the files' names, or .npy")
	flags.StringVar(&m.plot, "plot", "", "draw the values in this PNG or SVG `file`")
	m.forecast = m.needs
	run := m.bind(cmd, m.read, m.work).RunE
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		if m.against != "" { // an input like the others, which no output may replace
			paths = slices.Insert(paths, 0, m.against)
		}
		return run(cmd, paths)
	}
	return cmd
}

func (m *matrix) checkFlags(_ *cobra.Command, paths []string) error {
	if len(paths) == 0 || len(paths) == 1 && m.against == "" {
		return fmt.Errorf("matrix compares two files or more, or one or more with --against, and got %d", len(paths))
	}
	for _, metric := range m.metric.allowed {
		for _, name := range metricFlags[metric] {
			if m.flags.Changed(name) && !slices.Contains(metricFlags[m.metric.value], name) {
				return usagef("--%s goes with --metric %s, not %s", name, metric, m.metric.value)
			}
		}
	}
	return cmp.Or(m.transport.check(), m.checkSlices(), m.kernel.check(), m.checkOut())
}

func (m *matrix) read(ctx context.Context, paths []string) (err error) {
	m.readsInTurns = len(paths) > 2
	m.fileSet, err = m.openFiles(ctx, paths)
	return err
}

// chooseMetric sets what the flags leave open from all the files.
func (m *matrix) chooseMetric(ctx context.Context) (pairwise.Metric, error) {
	r := m.transport.r.value
	switch m.metric.value {
	case "wasserstein":
		return pairwise.Wasserstein{R: r}, needEqualMasses("wasserstein", "take --metric divergence", m.samples...)
	case "divergence":
		p, err := m.withDefaults(ctx, m.transport.stated(), m.samples...)
		return pairwise.Divergence{R: r, Lambda: p.Lambda, Eta: p.Eta1}, err
	}
	if err := m.kernel.evenMassesFor(m.samples...); err != nil {
		return nil, err
	}
	k, err := m.sampler.WithScale(m.kernel.test())
	return pairwise.MMD{Kernel: k, Unbiased: m.unbiased, Slices: int(m.slices), Seed: m.kernel.seed}, err
}

func (m *matrix) work(ctx context.Context) error {
	metric, err := m.chooseMetric(ctx)
	if err != nil {
		return err
	}
	if err := m.checkRoom(); err != nil {
		return err
	}
	rows, outcome := m.compare(ctx, metric)
	if rows == nil {
		_, names := m.names()
		return answer.Blame(outcome, names)
	}
	m.present(rows, metric)
	return outcome
}

func (m *matrix) compare(ctx context.Context, metric pairwise.Metric) ([][]pairwise.Entry, error) {
	settings := &pairwise.Settings{
		Tol: m.tol.value, MaxIter: int(m.maxIter), Method: fastsum.Method(m.method.value),
		Threads: int(m.threads), MaxMemory: m.budget(),
		Progress: func(p pairwise.Progress) {
			m.progress.show("%d of %d pairs, about %v left", p.Done, p.Total, p.Left.Round(time.Second))
		},
	}
	m.progress.show("preparing %d files", m.Len())
	if m.against == "" {
		return pairwise.Matrix(ctx, m.fileSet, metric, settings)
	}
	reference, err := m.Measure(ctx, 0)
	if err != nil {
		return nil, err
	}
	row, err := pairwise.Against(ctx, reference, afterFirst{m.fileSet}, metric, settings)
	if row == nil {
		return nil, err
	}
	return [][]pairwise.Entry{row}, err
}

// names returns those of the table's rows and columns.
func (m *matrix) names() (rows, columns []string) {
	for _, d := range m.samples {
		columns = append(columns, d.Name)
	}
	if m.against != "" {
		return columns[:1], columns[1:]
	}
	return columns, columns
}
