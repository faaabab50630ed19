package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/cmd/massdist/internal/plot"
	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

// kernelFlags name a kernel.
type kernelFlags struct {
	name  choice
	scale number
	seed  uint64
}

func (f *kernelFlags) add(flags *pflag.FlagSet) {
	flags.Var(oneOf(&f.name, "gauss", "laplace", "imq", "energy"), "kernel", "the kernel")
	flags.Var(positive(&f.scale), "scale", "the kernel's length (default: the median distance between points)")
	flags.Uint64Var(&f.seed, "seed", 1, "the seed for sampling and for permutations")
}

func (f *kernelFlags) check() error {
	if f.name.value == "energy" && f.scale.given {
		return usagef("the energy kernel has no --scale")
	}
	return nil
}

// kernel also returns the report's entries for it.
func (f *kernelFlags) kernel(t *pair) (k kernel.Kernel, used report, err error) {
	if f.name.value == "energy" {
		return kernel.Energy{}, report{{"kernel", "energy"}, {"scale", nil}}, nil
	}
	scale := f.scale.value
	if !f.scale.given {
		scale, err = discrepancy.MedianDistance(t.a.Measure, t.b.Measure, f.seed)
	}
	k = map[string]kernel.Kernel{
		"gauss": kernel.Gauss{Scale: scale}, "laplace": kernel.Laplace{Scale: scale}, "imq": kernel.IMQ{Scale: scale},
	}[f.name.value]
	return k, report{{"kernel", k.String()}, {"scale", scale}}, err
}

type mmd struct {
	pair
	kernelFlags
	unbiased     bool
	permutations count
}

func newMMD() (*mmd, *cobra.Command) {
	m := &mmd{}
	cmd := &cobra.Command{
		Use:   "mmd A B",
		Short: "Maximum mean discrepancy, and its two-sample test",
		Example: `  massdist mmd a.csv b.csv
  massdist mmd a.npy b.npy --kernel energy --permutations 199
  massdist mmd day.jpg dusk.jpg --as colors --scale 0.5 --plot witness.png`,
	}
	flags := cmd.Flags()
	m.add(flags)
	flags.BoolVar(&m.unbiased, "unbiased", false, "report the unbiased statistic of two samples, which may be negative")
	flags.Var(&m.permutations, "permutations", "report the p-value of a test with so many permutations")
	m.addAccuracy(flags, "the error relative to MMD² itself")
	flags.StringVar(&m.out, "out", "", "write each point's witness value and gradients to this CSV `file`")
	flags.StringVar(&m.plot, "plot", "", "draw the witness function in this PNG or SVG `file`")
	return m, m.bindPair(cmd, m.check, m.work)
}

func mmdCommand() *cobra.Command {
	_, cmd := newMMD()
	return cmd
}

func (m *mmd) work(ctx context.Context) error {
	k, used, err := m.kernel(&m.pair)
	if err != nil {
		return err
	}
	if k == (kernel.Energy{}) {
		if err := needEqualMasses("the energy kernel", "take another --kernel", m.a, m.b); err != nil {
			return err
		}
	}
	a, b := m.a.Measure, m.b.Measure
	settings := &discrepancy.Settings{
		Tol: m.tol.value, Unbiased: m.unbiased, Method: fastsum.Method(m.method.value), Threads: int(m.threads), MaxMemory: m.budget(),
		Progress: func(done, total int) { m.progress.show("permutation %d of %d", done, total) },
	}
	var res *discrepancy.Result
	var tested report
	if m.permutations > 0 {
		test, err := discrepancy.PermutationTest(ctx, a, b, k, int(m.permutations), m.seed, settings)
		if err != nil {
			return err
		}
		res, tested = &test.Result, report{{"p_value", test.PValue}, {"permutations", int(m.permutations)}, {"seed", m.seed}}
	} else if res, err = discrepancy.MMD(ctx, a, b, k, settings); err != nil {
		return err
	}
	distance, defined := res.Distance()
	m.report.add("mmd2", res.Squared)
	m.report.addIf("mmd", distance, defined)
	m.report.add("error", res.Error)
	m.report = append(append(append(m.report, tested...), used...), report{{"unbiased", m.unbiased}, {"tol", m.tol.value}}...)
	m.addParams(res.Params)

	var witness [2][]float64
	if m.out != "" || m.plot != "" && a.Dim() > 2 {
		m.progress.show("finding the witness")
		if m.out == "" {
			settings.Tol = 0.01 // enough for a picture
		}
		gradA, gradB, err := discrepancy.Gradients(ctx, a, b, k, settings)
		if err != nil {
			return sideError{err}
		}
		witness = [2][]float64{scaled(gradA.Weights, 0.5), scaled(gradB.Weights, -0.5)}
		m.writePoints(append([]column{{"witness", witness, false}}, gradientColumns(gradA, gradB)...)...)
	}
	m.write(m.plot, func(w io.Writer) error {
		scene, format := m.scene(fmt.Sprintf("MMD under the %v kernel: MMD² = %.6g", k, res.Squared))
		return plot.Witness(w, format, plot.WitnessData{Scene: scene, AtA: witness[0], AtB: witness[1], At: func(coords []float64) ([]float64, error) {
			at, err := measure.New(a.Dim(), coords, nil)
			if err != nil {
				return nil, err
			}
			return discrepancy.Witness(ctx, a, b, k, at, settings)
		}})
	})
	return nil
}

func scaled(x []float64, by float64) []float64 { return floats.ScaleTo(make([]float64, len(x)), by, x) }
