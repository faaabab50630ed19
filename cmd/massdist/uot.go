package main

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"github.com/massdist/massdist/flow"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

type uot struct {
	solved
	transportFlags
	debias    bool
	threshold number
}

func newUOT() (*uot, *cobra.Command) {
	u := &uot{}
	u.input.AllowNoMass = true
	cmd := &cobra.Command{
		Use:   "uot A B",
		Short: "Unbalanced optimal transport: how much mass moves, appears and vanishes",
		Example: `  massdist uot a.csv b.csv --weight mass
  massdist uot before.ply after.ply --blur 0.5 --reach 1.4 --out points.csv --plot change.png
  massdist uot day.jpg dusk.jpg --as colors --blur 0.04 --eta inf --tol 1e-3 --moved recoloured.png
  massdist uot a.png b.png --normalize sum --eta inf --debias --json`,
	}
	flags := cmd.Flags()
	u.add(flags)
	flags.BoolVar(&u.debias, "debias", false, "also report the Sinkhorn divergence, which is 0 for equal measures")
	u.addAccuracy(flags, "the residual, and the relative error of the value")
	u.addOutputFlags(flags)
	flags.Var(positive(&u.threshold), "plan-threshold", "the least entry for --plan (default: 1e-7 of the plan's mass)")
	u.forecast = u.needs
	return u, u.bindPair(cmd, func() error { return cmp.Or(u.check(), u.checkMovedFlags()) }, u.work)
}

func uotCommand() *cobra.Command {
	_, cmd := newUOT()
	return cmd
}

func (u *uot) work(ctx context.Context) error {
	if err := u.checkMoved(); err != nil {
		return err
	}
	p, err := u.pairProblem(ctx, &u.pair)
	switch {
	case err != nil:
		return err
	case u.debias && p.Eta1 != p.Eta2:
		return usagef("--debias needs --eta1 and --eta2 to be equal: otherwise the divergence can be negative")
	case u.massless() != nil:
		return u.emptyPlan(ctx, p)
	case math.IsInf(p.Lambda, 1):
		return u.exact(ctx, p)
	}
	var res *sinkhorn.Result
	var divergence *sinkhorn.DivergenceResult
	var outcome error
	if u.debias {
		if divergence, outcome = sinkhorn.Divergence(ctx, p, u.settings(&u.task)); divergence == nil {
			return outcome
		}
		res = divergence.Cross
		u.sayDivergence(divergence.Value)
		u.report = report{{"divergence", divergence.Value}, {"divergence_error", divergence.Error}}
	} else if res, outcome = sinkhorn.Solve(ctx, p, u.settings(&u.task)); res == nil {
		return outcome
	}
	u.report = append(u.report, report{{"value", res.Value}, {"transport", res.Transport}, {"mass", res.Mass}, {"residual", res.Residual}}...)
	u.report.addIf("gap", res.Gap, !math.IsInf(min(p.Eta1, p.Eta2), 1))
	u.report = append(u.report, report{{"error", res.Error}, {"iterations", res.Iterations}, {"converged", outcome == nil}}...)
	u.addProblem(p)
	u.addParams(res.Params)
	if err := u.summarize(p, flow.Solution{Value: res.Value, Transport: res.Transport, Mass: res.Mass, MarginalMu: res.MarginalMu, MarginalNu: res.MarginalNu}); err != nil {
		return err
	}

	u.writePlan(u.threshold.or(max(1e-7*res.Mass, math.SmallestNonzeroFloat64)), res.Mass, func(threshold float64, visit func(i, j int, mass float64) error) error {
		return res.Plan.Entries(ctx, threshold, visit)
	})
	s, err := u.pointByPoint(ctx, res, divergence)
	if err != nil {
		return sideError{err}
	}
	u.writeSolution(s, fmt.Sprintf("UOT at r = %g, λ = %.3g: value %.6g, mass %.6g", p.R, p.Lambda, res.Value, res.Mass))
	return outcome
}

func (u *uot) sayDivergence(value float64) {
	u.say("The divergence is %.4g; it is 0 for equal measures.", unsignedZero(value))
}

// pointByPoint finds as much of the solution as the outputs need. The divergence may be nil.
func (u *uot) pointByPoint(ctx context.Context, res *sinkhorn.Result, divergence *sinkhorn.DivergenceResult) (s solution, err error) {
	s = solution{potentials: [2][]float64{res.Beta, res.Gamma}, marginals: [2][]float64{res.MarginalMu, res.MarginalNu}, logDensity: res.Plan.LogDensity}
	if !u.needsMap() {
		return s, nil
	}
	u.progress.show("finding the map")
	if s.maps[0], err = res.Plan.Map(ctx); err != nil || u.out == "" {
		return s, err
	}
	if s.maps[1], err = res.Plan.Transpose().Map(ctx); err != nil {
		return s, err
	}
	if s.gradients[0], s.gradients[1], err = res.Gradients(ctx); err != nil || divergence == nil {
		return s, err
	}
	a, b, err := divergence.Gradients(ctx)
	if err == nil {
		s.more = u.gradientColumns("divergence_", [2]measure.Gradient{a, b})
	}
	return s, err
}
