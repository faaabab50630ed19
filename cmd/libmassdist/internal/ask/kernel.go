package ask

import (
	"context"
	"slices"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

// kernel returns the one that the options name. A scale that is not given is 0.
func (r *request) kernel() kernel.Kernel {
	scale, exponent := r.positive("scale"), r.positive("exponent")
	all := []kernel.Kernel{
		kernel.Gauss{Scale: scale}, kernel.Laplace{Scale: scale}, kernel.IMQ{Scale: scale}, kernel.Energy{},
		kernel.Matern32{Scale: scale}, kernel.Matern52{Scale: scale}, kernel.Power{Exponent: exponent},
		kernel.Inverse{Exponent: exponent}, kernel.Log{}, kernel.Multiquadric{Scale: scale}, kernel.ThinPlate{},
	}
	var names []string
	for _, k := range all {
		names = append(names, k.String())
	}
	k := all[slices.Index(names, r.choice("kernel", names...))]
	_, hasScale := radial.ScaleOf(k)
	hasExponent := k == kernel.Power{Exponent: exponent} || k == kernel.Inverse{Exponent: exponent}
	switch {
	case scale > 0 && !hasScale:
		r.refuse("the %s kernel has no scale", k)
	case exponent > 0 && !hasExponent:
		r.refuse("the %s kernel has no exponent", k)
	case exponent == 0 && hasExponent:
		r.refuse("the %s kernel needs an exponent", k)
	}
	return k
}

// evenMassesFor evens out the clouds' masses if a kernel needs them equal.
func evenMassesFor(k kernel.Kernel, all ...*cloud) error {
	described, err := radial.From(radial.WithScale(k, 1))
	if err != nil || described.Distance != radial.EqualMasses {
		return err
	}
	return evenMasses("the "+k.String()+" kernel", all...)
}

// discrepancy is an MMD's result, for the questions that follow it up.
type discrepancy struct {
	*massdist.TestResult
	x *cloud
}

func (d *discrepancy) gradients(ctx context.Context) (a, b measure.Gradient, err error) {
	return d.Gradients(ctx, nil)
}

func mmd(r *request) work {
	test := massdist.Test{
		Kernel: r.kernel(), Permutations: r.count("permutations"), Unbiased: r.flag("unbiased"), Seed: new(r.seed()),
	}
	settings := r.settings(defaultTol)
	settings.Slices = r.count("slices")
	x, y := r.pair()
	return func(ctx context.Context, out *reply) error { return out.compare(ctx, x, y, test, settings) }
}

func (r *reply) compare(ctx context.Context, x, y *cloud, test massdist.Test, settings *massdist.Settings) error {
	if err := evenMassesFor(test.Kernel, x, y); err != nil {
		return err
	}
	test.NoMassA, test.NoMassB = x.noMass, y.noMass
	res, outcome := massdist.MMD(ctx, x.Measure, y.Measure, test, settings)
	if res == nil {
		return outcome
	}
	r.subject = &discrepancy{res, x}
	r.describePair(x, y)
	r.warn(res.Warnings...)
	r.AddMMD(res, settings.Tol)
	return outcome
}

func witness(r *request) work {
	d := subjectOf[*discrepancy](r, "mmd")
	at := r.cloud("at", "")
	if d != nil {
		r.sameDimension(d.x, at)
	}
	return func(ctx context.Context, out *reply) error {
		values, err := d.Witness(ctx, at.Measure, nil)
		out.give("witness", values)
		return err
	}
}

func kernelSum(r *request) work {
	k, s, wantsGradient := r.kernel(), r.settings(0), r.flag("gradient")
	if radial.LacksScale(k) {
		r.refuse("the %s kernel needs a scale", k)
	}
	sources, targets := r.cloud("sources", ""), r.cloud("targets", "")
	r.sameDimension(sources, targets)
	if r.err != nil {
		return nil
	}
	weights := r.vectors("weights", sources.Len())
	return func(ctx context.Context, out *reply) error {
		settings := &fastsum.Settings{Tol: s.Tol, Method: s.Method, Threads: s.Threads, MaxMemory: s.MaxMemory}
		sum, err := fastsum.New(ctx, k, sources.Measure, targets.Measure, settings)
		if err != nil {
			return err
		}
		defer sum.Close()
		apply, size, shape := sum.Apply, targets.Len(), []int{len(weights)}
		if wantsGradient {
			apply, size, shape = sum.Gradient, len(targets.Coords()), []int{targets.Dim(), len(weights)}
		}
		sums := make([][]float64, len(weights))
		for v, vector := range weights {
			sums[v] = make([]float64, size)
			if err := apply(ctx, sums[v], vector); err != nil {
				return err
			}
		}
		out.warn(sum.Params().Notices...)
		out.give("sums", rowMajor(sums), shape...)
		return nil
	}
}
