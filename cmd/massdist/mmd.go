package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/cmd/massdist/internal/plot"
	"github.com/massdist/massdist/cmd/massdist/internal/save"
	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

type mmd struct {
	pair
	kernelFlags
	unbiased     bool
	permutations count
}

func newMMD() (*mmd, *cobra.Command) {
	m := &mmd{}
	m.input.AllowNoMass = true
	cmd := &cobra.Command{
		Use:   "mmd A B",
		Short: "Maximum mean discrepancy, and its two-sample test",
		Example: `  massdist mmd a.csv b.csv
  massdist mmd a.npy b.npy --kernel energy --permutations 199
  massdist mmd a.csv b.csv --kernel power --exponent 0.5
  massdist mmd old.npy new.npy --rescale unit --slices 256
  massdist mmd day.jpg dusk.jpg --as colors --scale 0.5 --plot witness.png`,
	}
	flags := cmd.Flags()
	m.add(flags)
	flags.BoolVar(&m.unbiased, "unbiased", false, "report the unbiased statistic of two samples, which may be negative")
	flags.Var(&m.permutations, "permutations", "report the p-value of a test with so many permutations")
	flags.Var(&m.slices, "slices", "estimate from about so many random directions, in linear time in any dimension")
	m.addAccuracy(flags, "the error relative to MMD² itself")
	flags.StringVar(&m.out, "out", "", "write each point's witness value and gradients to this CSV, .npy or PLY `file`")
	flags.StringVar(&m.plot, "plot", "", "draw the witness function in this PNG or SVG `file`")
	m.forecast = m.needs
	return m, m.bindPair(cmd, func() error { return cmp.Or(m.checkSlices(), m.check()) }, m.work)
}

func mmdCommand() *cobra.Command {
	_, cmd := newMMD()
	return cmd
}

func (t *task) checkSlices() error {
	switch {
	case t.slices == 1:
		return usagef("--slices must be at least 2, for a standard error")
	case t.slices > 0 && t.method.value == string(fastsum.Direct):
		return usagef("--slices and --method direct are two ways to sum: give only one")
	}
	return nil
}

func (m *mmd) work(ctx context.Context) error {
	m.moreSteps = m.out != "" || m.plot != ""
	if err := cmp.Or(m.checkOut(), m.evenMassesFor(m.a, m.b)); err != nil {
		return err
	}
	test := m.test()
	test.Permutations = int(m.permutations)
	test.Unbiased = m.unbiased
	test.NoMassA, test.NoMassB = m.a.NoMass, m.b.NoMass
	test, err := test.WithDefaults(m.a.Measure, m.b.Measure)
	if err != nil {
		return m.nameEmptyFile(err)
	}
	if m.massless() == nil {
		m.foretell(m.a.Measure, m.b.Measure, test.Kernel)
	}
	res, outcome := massdist.MMD(ctx, m.a.Measure, m.b.Measure, test, m.settings())
	if res == nil {
		return outcome
	}
	m.warn(res.Warnings...)
	m.AddMMD(res, m.tol.value)
	if err := m.writeWitness(ctx, res); err != nil {
		return sideError{err}
	}
	return outcome
}

// longWait is how long a job may be expected to take before the user hears of a faster way.
const longWait = time.Minute

// foretell says at the start of a long sum over all pairs how to avoid it.
func (m *mmd) foretell(a, b *measure.Measure, k kernel.Kernel) {
	settings := &discrepancy.Settings{Slices: int(m.slices), Threads: int(m.threads)}
	if wait := discrepancy.Duration(a, b, k, int(m.permutations), settings); wait > longWait {
		forecast := "summing all pairs will take roughly " + roughly(wait)
		if described, err := radial.From(k); err == nil && sum.CanSlice(described) {
			forecast += ": --slices 256 gives an estimate, with its error, in linear time"
		}
		m.tell(forecast)
		return
	}
	if m.out == "" && m.plot == "" {
		return
	}
	settings.Slices = 0
	if wait := discrepancy.Duration(a, b, k, 0, settings); wait > longWait {
		m.tell("--out and --plot sum all pairs even with --slices, which will take roughly " + roughly(wait))
	}
}

// pictureTol is a tolerance whose error no eye can see in a colour.
const pictureTol = 0.01

// writeWitness queues --out and --plot. A picture has the witness on a grid where it can, and else at the points.
func (m *mmd) writeWitness(ctx context.Context, res *massdist.TestResult) error {
	dim := m.a.Measure.Dim()
	onGrid := dim <= 2
	var witness [2][]float64
	if m.out != "" || m.plot != "" && !onGrid {
		m.progress.show("finding the witness")
		settings := m.settings()
		if m.out == "" {
			settings.Tol = pictureTol
		}
		a, b, err := res.Gradients(ctx, settings)
		if err != nil {
			return err
		}
		witness = [2][]float64{scaled(a.Weights, 0.5), scaled(b.Weights, -0.5)}
		m.writePoints(func() []column {
			columns := []column{{name: "witness", values: witness}}
			return append(columns, m.gradientColumns("", [2]measure.Gradient{a, b})...)
		}, [2][]save.Field{})
	}
	m.write(m.plot, func(w io.Writer) error {
		scene, format, err := m.scene(fmt.Sprintf("MMD under the %v kernel: MMD² = %.6g", res.Test.Kernel, res.Squared))
		if err != nil {
			return err
		}
		data := plot.WitnessData{Scene: scene, AtA: witness[0], AtB: witness[1]}
		if onGrid {
			data.At = func(coords []float64) ([]float64, error) {
				at, err := measure.New(dim, m.fromUnits(coords), nil)
				if err != nil {
					return nil, err
				}
				return res.Witness(ctx, at, nil)
			}
		}
		return plot.Witness(w, format, data)
	})
	return nil
}

func scaled(x []float64, by float64) []float64 { return floats.ScaleTo(make([]float64, len(x)), by, x) }
