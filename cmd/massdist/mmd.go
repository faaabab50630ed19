package main

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/cmd/massdist/internal/plot"
	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/nomass"
)

type mmd struct {
	pair
	kernelFlags
	unbiased             bool
	permutations, slices count
}

func newMMD() (*mmd, *cobra.Command) {
	m := &mmd{}
	m.input.AllowNoMass = true
	cmd := &cobra.Command{
		Use:   "mmd A B",
		Short: "Maximum mean discrepancy, and its two-sample test",
		Example: `  massdist mmd a.csv b.csv
  massdist mmd a.npy b.npy --kernel energy --permutations 199
  massdist mmd old.npy new.npy --rescale unit --slices 256
  massdist mmd day.jpg dusk.jpg --as colors --scale 0.5 --plot witness.png`,
	}
	flags := cmd.Flags()
	m.add(flags)
	flags.BoolVar(&m.unbiased, "unbiased", false, "report the unbiased statistic of two samples, which may be negative")
	flags.Var(&m.permutations, "permutations", "report the p-value of a test with so many permutations")
	flags.Var(&m.slices, "slices", "estimate from about so many random directions, in linear time in any dimension")
	m.addAccuracy(flags, "the error relative to MMD² itself")
	flags.StringVar(&m.out, "out", "", "write each point's witness value and gradients to this CSV `file`")
	flags.StringVar(&m.plot, "plot", "", "draw the witness function in this PNG or SVG `file`")
	m.forecast = m.needs
	return m, m.bindPair(cmd, m.checkFlags, m.work)
}

func mmdCommand() *cobra.Command {
	_, cmd := newMMD()
	return cmd
}

func (m *mmd) checkFlags() error {
	switch {
	case m.slices == 1:
		return usagef("--slices must be at least 2, for a standard error")
	case m.slices > 0 && m.method.value == string(fastsum.Direct):
		return usagef("--slices and --method direct are two ways to sum: give only one")
	}
	return m.check()
}

// measures returns the two to compare, if the flags suit them.
func (m *mmd) measures() (a, b *measure.Measure, err error) {
	if m.name.value == "energy" {
		if err := needEqualMasses("the energy kernel", "take another --kernel", m.a, m.b); err != nil {
			return nil, nil, err
		}
	}
	if d := m.massless(); d != nil && (m.unbiased || m.permutations > 0) {
		return nil, nil, fmt.Errorf("%s has no mass, and --unbiased and --permutations need two samples", d.Name)
	}
	return nomass.StandIns(m.a.Measure.Dim(), withMass(m.a), withMass(m.b))
}

func (m *mmd) work(ctx context.Context) error {
	m.moreSteps = m.out != "" || m.plot != ""
	a, b, err := m.measures()
	if err != nil {
		return err
	}
	k, used, err := m.kernel(a, b)
	if err != nil {
		return err
	}
	settings := &discrepancy.Settings{
		Tol: m.tol.value, Unbiased: m.unbiased, Method: fastsum.Method(m.method.value), Threads: int(m.threads), MaxMemory: m.budget(),
		Slices: int(m.slices), Seed: m.seed,
		Progress: func(done, total int) { m.progress.show("permutation %d of %d", done, total) },
	}
	m.foretell(a, b, k, *settings)
	var res *discrepancy.Result
	var tested report
	var outcome error
	if m.permutations > 0 {
		var test *discrepancy.TestResult
		test, outcome = discrepancy.PermutationTest(ctx, a, b, k, int(m.permutations), m.seed, settings)
		if test == nil {
			return outcome
		}
		m.sayTest(test.PValue, int(m.permutations))
		res, tested = &test.Result, report{{"p_value", test.PValue}, {"permutations", int(m.permutations)}, {"seed", m.seed}}
	} else if res, outcome = discrepancy.MMD(ctx, a, b, k, settings); res == nil {
		return outcome
	}
	if res.Slices > 0 {
		if tested.add("slices", res.Slices); m.permutations == 0 {
			tested.add("seed", m.seed)
		}
	}
	distance, defined := res.Distance()
	m.report.add("mmd2", res.Squared)
	m.report.addIf("mmd", distance, defined)
	m.report.add("error", res.Error)
	m.report.add("converged", res.Converged)
	m.report = append(append(append(m.report, tested...), used...), report{{"unbiased", m.unbiased}, {"tol", m.tol.value}}...)
	m.addParams(res.Params)
	m.sayResult(res, used)
	if err := m.writeWitness(ctx, a, b, k, settings, fmt.Sprintf("MMD under the %v kernel: MMD² = %.6g", k, res.Squared)); err != nil {
		return sideError{err}
	}
	return outcome
}

// longWait is how long a job may be expected to take before the user hears of a faster way.
const longWait = time.Minute

// foretell says at the start of a long sum over all pairs how to avoid it.
func (m *mmd) foretell(a, b *measure.Measure, k kernel.Kernel, settings discrepancy.Settings) {
	if wait := discrepancy.Duration(a, b, k, int(m.permutations), &settings); wait > longWait {
		m.tell(fmt.Sprintf("summing all pairs will take roughly %s: --slices 256 gives an estimate, with its error, in linear time", roughly(wait)))
		return
	}
	settings.Slices = 0
	if wait := discrepancy.Duration(a, b, k, 0, &settings); wait > longWait && m.out+m.plot != "" {
		m.tell(fmt.Sprintf("--out and --plot sum all pairs even with --slices, which will take roughly %s", roughly(wait)))
	}
}

func (m *mmd) sayResult(res *discrepancy.Result, used report) {
	switch distance, _ := res.Distance(); {
	case m.unbiased:
		m.say("The unbiased MMD² is %.4g. For two samples of one distribution it is 0 on average.", unsignedZero(res.Squared))
	case m.permutations > 0:
		m.say("The MMD is %.4g.", distance)
	default:
		m.say("The MMD is %.4g. It is 0 for equal measures; for samples, --permutations tells whether it is more than chance.", distance)
	}
	if res.Slices > 0 {
		m.say("That is an estimate from %d directions: MMD² is %.4g ± %.2g, at three standard errors.", res.Slices, unsignedZero(res.Squared), res.Error)
	}
	if scale, ok := used[1].value.(float64); ok && m.name.value != "laplace" {
		m.say("The %s kernel's scale is %s: much finer differences hardly count.", m.name.value, m.length(scale))
	} else if ok {
		m.say("The %s kernel's scale is %s.", m.name.value, m.length(scale))
	}
}

// writeWitness queues --out and --plot.
func (m *mmd) writeWitness(ctx context.Context, a, b *measure.Measure, k kernel.Kernel, settings *discrepancy.Settings, title string) error {
	// A picture has the witness on a grid where it can, and else at the points.
	onGrid := a.Dim() <= 2
	var witness [2][]float64
	if m.out != "" || m.plot != "" && !onGrid {
		m.progress.show("finding the witness")
		if m.out == "" {
			settings.Tol = 0.01 // enough for a picture
		}
		gradients, err := m.gradients(ctx, a, b, k, settings)
		if err != nil {
			return err
		}
		witness = [2][]float64{scaled(gradients[0].Weights, 0.5), scaled(gradients[1].Weights, -0.5)}
		m.writePoints(func() []column {
			return append([]column{{"witness", witness, false}}, m.gradientColumns("", gradients)...)
		})
	}
	m.write(m.plot, func(w io.Writer) error {
		scene, format, err := m.scene(title)
		if err != nil {
			return err
		}
		data := plot.WitnessData{Scene: scene, AtA: witness[0], AtB: witness[1]}
		if onGrid {
			data.At = func(coords []float64) ([]float64, error) {
				at, err := measure.New(a.Dim(), m.fromUnits(coords), nil)
				if err != nil {
					return nil, err
				}
				return discrepancy.Witness(ctx, a, b, k, at, settings)
			}
		}
		return plot.Witness(w, format, data)
	})
	return nil
}

func scaled(x []float64, by float64) []float64 { return floats.ScaleTo(make([]float64, len(x)), by, x) }
