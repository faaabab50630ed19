package main

import (
	"context"
	"slices"

	"github.com/spf13/pflag"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/load"
	"github.com/massdist/massdist/measure"
)

// transportFlags state a transport problem. One that is not given is 0, as in massdist.Problem.
type transportFlags struct {
	r, lambda, blur, eta, reach, eta1, eta2, mass number
	debias, partial                               bool
}

func (f *transportFlags) add(flags *pflag.FlagSet, maxIter *count) {
	addOrder(flags, &f.r)
	flags.Var(positive(&f.blur), "blur", "the distance over which a point's mass spreads: lambda = 1/blur^r")
	flags.Var(positiveOrInf(&f.reach), "reach",
		"how far mass is worth moving; over this distance about 60% of it still moves: eta = reach^r")
	flags.Var(positiveOrInf(&f.lambda), "lambda",
		"the sharpness of the plan; inf solves exactly (default: 20/D^r, with D the longest side of the data's box)")
	flags.Var(positiveOrInf(&f.eta), "eta",
		"the price of creating or destroying mass; inf forbids it (default: D^r, or more in many dimensions)")
	flags.Var(positiveOrInf(&f.eta1), "eta1", "--eta for file a only")
	flags.Var(positiveOrInf(&f.eta2), "eta2", "--eta for file b only")
	flags.Var(maxIter, "max-iter", "the most sweeps over the points (default: 10000)")
}

// addOnly is add for a subcommand that takes only some of the flags.
func (f *transportFlags) addOnly(flags *pflag.FlagSet, maxIter *count, names ...string) {
	all := pflag.NewFlagSet("", pflag.ContinueOnError)
	f.add(all, maxIter)
	for _, name := range names {
		if flag := all.Lookup(name); flag != nil {
			flags.AddFlag(flag)
		}
	}
}

// stated returns the problem as far as the flags state it.
func (f *transportFlags) stated() massdist.Problem {
	return massdist.Problem{
		R: f.r.value, Blur: f.blur.value, Lambda: f.lambda.value, Debias: f.debias,
		Reach: f.reach.value, Eta: f.eta.value, Eta1: f.eta1.value, Eta2: f.eta2.value,
		Partial: f.partial, Mass: f.mass.value,
	}
}

// check refuses flags that disagree, before any file is read.
func (f *transportFlags) check() error { return asUsage(f.stated().Check()) }

// asUsage marks the refusal of a problem as a fault in the command line. It passes other errors on.
func asUsage(err error) error {
	if hasCode(err, "bad-problem") {
		return usageError{err}
	}
	return err
}

// withDefaults completes a problem from the inputs, and passes its warnings on before the long work.
// If the problem is balanced, it evens out masses that are equal to the precision of their files.
func (t *task) withDefaults(ctx context.Context, p massdist.Problem, inputs ...*load.Data) (massdist.Problem, error) {
	p.Images = anyImage(inputs)
	p, warnings, err := p.WithDefaults(ctx, measuresOf(inputs)...)
	if err != nil {
		return p, asUsage(err)
	}
	if p.Balanced {
		if err := evenMassesForTransport(inputs); err != nil {
			return p, err
		}
	}
	t.warn(warnings...)
	return p, nil
}

// evenMassesForTransport is needEqualMasses for a balanced problem. It may replace the inputs' measures.
func evenMassesForTransport(inputs []*load.Data) error {
	return needEqualMasses("transport with an infinite eta", "give a finite --eta or --reach", inputs...)
}

func anyImage(inputs []*load.Data) bool {
	return slices.ContainsFunc(inputs, func(d *load.Data) bool { return d.As == load.Image })
}

func measuresOf(inputs []*load.Data) []*measure.Measure {
	measures := make([]*measure.Measure, len(inputs))
	for i, d := range inputs {
		measures[i] = d.Measure
	}
	return measures
}
