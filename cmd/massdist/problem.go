package main

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/spf13/pflag"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/load"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

// transportFlags state a transport problem.
type transportFlags struct {
	r, lambda, blur, eta, reach, eta1, eta2 number
	maxIter                                 count
}

func (f *transportFlags) add(flags *pflag.FlagSet) {
	addOrder(flags, &f.r)
	flags.Var(positive(&f.blur), "blur", "the distance over which a point's mass spreads: lambda = 1/blur^r")
	flags.Var(positiveOrInf(&f.reach), "reach", "the distance up to which mass moves: eta = reach^r")
	flags.Var(positiveOrInf(&f.lambda), "lambda", "the sharpness of the plan; inf solves exactly (default: 20/D^r, with D the longest side of the data's box)")
	flags.Var(positiveOrInf(&f.eta), "eta", "the price of creating or destroying mass; inf forbids it (default: D^r, or more in many dimensions)")
	flags.Var(positiveOrInf(&f.eta1), "eta1", "--eta for file a only")
	flags.Var(positiveOrInf(&f.eta2), "eta2", "--eta for file b only")
	flags.Var(&f.maxIter, "max-iter", "the most sweeps over the points (default: 10000)")
}

// check refuses two flags for one number.
func (f *transportFlags) check() error {
	switch {
	case f.blur.given && f.lambda.given:
		return usagef("--blur and --lambda are two forms of one number: give only one")
	case f.reach.given && f.eta.given:
		return usagef("--reach and --eta are two forms of one number: give only one")
	case f.reach.given && f.eta1.given && f.eta2.given:
		return usagef("--reach sets eta, which --eta1 and --eta2 have set already")
	}
	return nil
}

// problem returns the problem that the flags state, without its measures. What
// they leave open follows the inputs. It evens out the masses of a balanced problem.
func (f *transportFlags) problem(ctx context.Context, t *task, inputs ...*load.Data) (sinkhorn.Problem, error) {
	r, lambda, eta := f.r.value, f.lambda.value, f.eta.value // 0 where not given
	var errBlur, errReach error
	if f.blur.given {
		lambda, errBlur = sinkhorn.LambdaFor(f.blur.value, r)
	}
	if f.reach.given {
		eta, errReach = sinkhorn.EtaFor(f.reach.value, r)
	}
	p := sinkhorn.Problem{R: r, Lambda: lambda, Eta1: f.eta1.or(eta), Eta2: f.eta2.or(eta)}
	if err := cmp.Or(errBlur, errReach); err != nil {
		return p, usageError{err}
	}
	if math.IsInf(min(p.Eta1, p.Eta2), 1) {
		if err := needEqualMasses("transport with an infinite eta", "give a finite --eta or --reach", inputs...); err != nil {
			return p, err
		}
	}
	if min(p.Lambda, p.Eta1, p.Eta2) > 0 {
		return p, nil
	}
	d, err := defaultsFor(ctx, r, inputs)
	if p.Lambda == 0 {
		t.warn(d.Warnings...)
	}
	p.Lambda, p.Eta1, p.Eta2 = cmp.Or(p.Lambda, d.Lambda), cmp.Or(p.Eta1, d.Eta), cmp.Or(p.Eta2, d.Eta)
	return p, err
}

func defaultsFor(ctx context.Context, r float64, inputs []*load.Data) (sinkhorn.Default, error) {
	extent := sinkhorn.Support
	if slices.ContainsFunc(inputs, func(d *load.Data) bool { return d.As == load.Image }) {
		extent = sinkhorn.Frame
	}
	measures := make([]*measure.Measure, len(inputs))
	for i, d := range inputs {
		measures[i] = d.Measure
	}
	return sinkhorn.Defaults(ctx, r, extent, measures...)
}

// pairProblem is problem with the measures of a pair.
func (f *transportFlags) pairProblem(ctx context.Context, two *pair) (sinkhorn.Problem, error) {
	p, err := f.problem(ctx, &two.task, two.a, two.b)
	p.Mu, p.Nu = two.a.Measure, two.b.Measure
	return p, err
}

func (f *transportFlags) settings(t *task) *sinkhorn.Settings {
	return &sinkhorn.Settings{
		Tol: t.tol.value, MaxIter: int(f.maxIter), Method: fastsum.Method(t.method.value), Threads: int(t.threads), MaxMemory: t.budget(),
		Progress: func(p sinkhorn.Progress) {
			t.progress.show("iteration %d at lambda %.3g: residual %.1e", p.Iteration, p.Lambda, p.Residual)
		},
	}
}

func (t *task) addProblem(p sinkhorn.Problem) {
	t.report = append(t.report, report{{"r", p.R}, {"lambda", p.Lambda}, {"eta1", p.Eta1}, {"eta2", p.Eta2}, {"tol", t.tol.value}}...)
}
