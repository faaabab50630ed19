package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/cmd/internal/answer"
	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/sinkhorn"
	"github.com/massdist/massdist/theory"
)

type bounds struct {
	pair
	transportFlags
	kernelFlags
	maxExact, maxPairs count

	evaluated, holding, undefined int
	unconverged                   error // the first solver's that fell short
}

func boundsCommand() *cobra.Command {
	b := &bounds{}
	cmd := &cobra.Command{
		Use:   "bounds A B",
		Short: "The inequalities between UOT, Wasserstein and MMD, each with both sides",
		Long: `Evaluate the inequalities between UOT, the Wasserstein cost and MMD.

Each is reported as left ≤ right; docs/theory.md states them. One that does not
apply, or needs more work than --max-exact or --max-pairs allow, is undefined,
and its key with _why gives the reason.`,
		Example: `  massdist bounds a.csv b.csv --weight mass
  massdist bounds a.npy b.npy --r 1 --kernel laplace --max-exact 5000 --json`,
	}
	flags := cmd.Flags()
	b.transportFlags.add(flags, &b.maxIter)
	b.kernelFlags.add(flags)
	flags.Lookup("seed").Usage = "the seed for sampling the median distance"
	flags.Var(&b.maxExact, "max-exact",
		"the most points a side for exact transport, or 50 times as many in 1-D (default: 2000)")
	flags.Var(&b.maxPairs, "max-pairs", "the most pairs in a sum with no fast method, as above 3-D "+
		"(default: 100000000)")
	b.addAccuracy(flags, "the relative tolerance of each solver and sum")
	b.forecast = b.needs
	b.moreSteps = true
	return b.bindPair(cmd, func() error { return cmp.Or(b.transportFlags.check(), b.kernelFlags.check()) }, b.work)
}

func (b *bounds) work(ctx context.Context) error {
	test, err := b.test().WithDefaults(b.a.Measure, b.b.Measure)
	if err != nil {
		return err
	}
	k := test.Kernel
	alpha, c, err := theory.Holder(k)
	if err != nil {
		return err
	}
	given, p, err := b.atOrder(ctx, b.r.value)
	if err != nil {
		return err
	}
	// The kernel sets the order of its bounds, and the default λ and η must follow that order.
	holder, holderProblem := given, p
	order := max(1, 2*alpha) // transport has none below 1
	if order != p.R {
		if holder, holderProblem, err = b.atOrder(ctx, order); err != nil {
			return err
		}
	}
	if err := b.addTransport(ctx, given); err != nil {
		return err
	}
	if err := b.addMMD(ctx, holder, k); err != nil {
		return err
	}
	b.Say("Inequalities that hold: %d of %d. Undefined, for reasons given below: %d.",
		b.holding, b.evaluated, b.undefined)
	b.Report.Add("converged", b.unconverged == nil)
	b.AddProblem(p, b.tol.value)
	b.Report.Extend(answer.OfKernel(k))
	var holderFigures answer.Report
	holderFigures.Add("alpha", alpha)
	holderFigures.Add("c", c)
	holderFigures.Add("r", holderProblem.R)
	holderFigures.Add("lambda", holderProblem.Lambda)
	holderFigures.Add("eta1", holderProblem.Eta1)
	holderFigures.Add("eta2", holderProblem.Eta2)
	b.Report.Add("holder", holderFigures)
	b.Report.Add("method", b.method.value)
	return b.unconverged
}

func (b *bounds) atOrder(ctx context.Context, r float64) (*theory.Bounds, massdist.Problem, error) {
	p := b.stated()
	p.R = r
	p, err := b.withDefaults(ctx, p, b.a, b.b)
	if err != nil {
		return nil, p, err
	}
	between := sinkhorn.Problem{Mu: b.a.Measure, Nu: b.b.Measure, R: r, Lambda: p.Lambda, Eta1: p.Eta1, Eta2: p.Eta2}
	t, err := theory.New(between, &theory.Settings{
		Tol: b.tol.value, MaxIter: int(b.maxIter), MaxExact: int(b.maxExact), MaxPairs: int64(b.maxPairs),
		Method: fastsum.Method(b.method.value), Threads: int(b.threads), MaxMemory: b.budget(),
	})
	return t, p, err
}

func (b *bounds) addTransport(ctx context.Context, t *theory.Bounds) error {
	// Without these two, product is undefined as well, and says why.
	scale, bound, err := t.ProductScale(ctx)
	b.Report.AddIf("product_bound", bound, err == nil)
	b.Report.AddIf("product_scale", scale, err == nil)
	var mass any
	coupling := func(ctx context.Context) (theory.Inequality, error) {
		q, best, err := t.Coupling(ctx)
		if err == nil {
			mass = best
		}
		return q, err
	}
	if err := b.addAll(ctx, []inequality{{"product", t.Product}, {"coupling", coupling}}); err != nil {
		return err
	}
	b.Report.Add("coupling_mass", mass)
	return b.addAll(ctx, []inequality{
		{"wasserstein", t.Wasserstein}, {"frobenius", t.Frobenius},
		{"entropy", t.Entropy}, {"balanced_entropy", t.BalancedEntropy},
		{"energy_limit", t.EnergyLimit}, {"exact_limit", t.ExactLimit},
	})
}

func (b *bounds) addMMD(ctx context.Context, t *theory.Bounds, k kernel.Kernel) error {
	under := func(key string, f func(context.Context, kernel.Kernel) (theory.Inequality, error)) inequality {
		return inequality{key, func(ctx context.Context) (theory.Inequality, error) { return f(ctx, k) }}
	}
	return b.addAll(ctx, []inequality{
		under("mmd_mass", t.MMDMass), under("mmd_wasserstein", t.MMDWasserstein),
		under("mmd_plan", t.MMDPlan), under("mmd_uot", t.MMDUOT),
	})
}

type inequality struct {
	key      string
	evaluate func(context.Context) (theory.Inequality, error)
}

// addAll reports both sides of each inequality, or why it has none.
func (b *bounds) addAll(ctx context.Context, all []inequality) error {
	for _, each := range all {
		b.progress.show("evaluating %s", each.key)
		q, err := each.evaluate(ctx)
		if notConverged(err) && b.unconverged == nil {
			b.unconverged = fmt.Errorf("%s: %w", each.key, err)
		}
		partial := notConverged(err) && q != theory.Inequality{}
		if err == nil || partial {
			b.addInequality(each.key, q)
			continue
		}
		undefined := notConverged(err) || errors.Is(err, theory.ErrNotApplicable) || errors.Is(err, theory.ErrTooLarge)
		if !undefined {
			return fmt.Errorf("%s: %w", each.key, err)
		}
		b.undefined++
		b.Report.Add(each.key, nil)
		b.Report.Add(each.key+"_why", withFlags(err))
	}
	return nil
}

func (b *bounds) addInequality(key string, q theory.Inequality) {
	b.evaluated++
	if q.Holds() {
		b.holding++
	}
	var sides answer.Report
	sides.Add("left", q.Left)
	sides.Add("right", q.Right)
	sides.Add("error", q.Error)
	sides.Add("holds", q.Holds())
	b.Report.Add(key, sides)
}
