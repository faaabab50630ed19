package main

import (
	"context"
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"github.com/massdist/massdist/flow"
	"github.com/massdist/massdist/sinkhorn"
	"github.com/massdist/massdist/wasserstein"
)

func wassersteinCommand() *cobra.Command {
	var t solved
	var r number
	cmd := &cobra.Command{
		Use:   "wasserstein A B",
		Short: "Exact optimal transport between equal masses",
		Example: `  massdist wasserstein a.csv b.csv --r 1
  massdist wasserstein a.png b.png --normalize sum --plan plan.csv
  massdist wasserstein a.ply b.ply --moved halfway.ply --at 0.5`,
	}
	addOrder(cmd.Flags(), &r)
	t.addOutputFlags(cmd.Flags())
	t.forecast = exactNeeds
	return t.bindPair(cmd, t.checkMovedFlags, func(ctx context.Context) error {
		if err := t.checkMoved(); err != nil {
			return err
		}
		if err := needEqualMasses("wasserstein", "use uot, which can create and destroy mass", t.a, t.b); err != nil {
			return err
		}
		res, err := wasserstein.Solve(t.showingPivots(ctx), t.a.Measure, t.b.Measure, r.value, t.exactSettings())
		if err != nil {
			return t.withApproximation(err, "--eta", "inf", "--debias")
		}
		t.report = report{{"cost", res.Cost}, {"distance", res.Distance}, {"r", r.value}, {"method", res.Method}}
		p := sinkhorn.Problem{Mu: t.a.Measure, Nu: t.b.Measure, R: r.value, Lambda: math.Inf(1), Eta1: math.Inf(1), Eta2: math.Inf(1)}
		if err := t.summarize(p, flow.Solution{Value: res.Cost, Transport: res.Cost, Mass: p.Mu.Mass(), MarginalMu: p.Mu.Weights(), MarginalNu: p.Nu.Weights()}); err != nil {
			return err
		}
		t.writePlan(0, t.a.Measure.Mass(), sparse(res.Plan))
		if !t.needsMap() {
			return nil
		}
		s := solution{potentials: [2][]float64{res.Beta, res.Gamma}, marginals: [2][]float64{t.a.Measure.Weights(), t.b.Measure.Weights()}}
		s.maps[0], s.maps[1] = res.Maps()
		s.gradients[0], s.gradients[1] = res.Gradients()
		t.writeSolution(s, fmt.Sprintf("Wasserstein at r = %g: distance %.6g", r.value, res.Distance))
		return nil
	})
}

func (t *task) exactSettings() *wasserstein.Settings {
	return &wasserstein.Settings{Tol: t.tol.value, Threads: int(t.threads), MaxMemory: t.budget()}
}

func (t *task) showingPivots(ctx context.Context) context.Context {
	return wasserstein.WithProgress(ctx, func(p wasserstein.Progress) {
		t.progress.show("pivot %d, on %.0f%% of the points", p.Pivots, 100*p.Share)
	})
}

// exact is uot with an infinite λ.
func (u *uot) exact(ctx context.Context, p sinkhorn.Problem) error {
	res, outcome := wasserstein.Unbalanced(u.showingPivots(ctx), p.Mu, p.Nu, p.R, p.Eta1, p.Eta2, u.exactSettings())
	if res == nil {
		if p.Eta1 == p.Eta2 && !u.debias {
			return u.withApproximation(outcome, "--debias")
		}
		return u.withApproximation(outcome)
	}
	width := res.Upper - res.Lower
	if u.debias { // without regularisation a measure is at no cost from itself
		u.sayDivergence(res.Value)
		u.report = report{{"divergence", res.Value}, {"divergence_error", width}}
	}
	u.report = append(u.report, report{
		{"value", res.Value}, {"lower", res.Lower}, {"upper", res.Upper}, {"transport", res.Transport}, {"mass", res.Mass},
		{"residual", nil}, {"gap", width}, {"error", width}, {"iterations", res.Iterations}, {"converged", res.Converged},
	}...)
	u.addProblem(p)
	u.report.add("method", res.Method)
	if err := u.summarize(p, flow.Solution{Value: res.Value, Transport: res.Transport, Mass: res.Mass, MarginalMu: res.MarginalMu, MarginalNu: res.MarginalNu}); err != nil {
		return err
	}
	u.writePlan(u.threshold.value, res.Mass, sparse(res.Plan))
	if u.needsMap() {
		s := solution{potentials: [2][]float64{res.Beta, res.Gamma}, marginals: [2][]float64{res.MarginalMu, res.MarginalNu}}
		s.maps[0], s.maps[1] = res.Maps()
		s.gradients[0], s.gradients[1] = res.Gradients()
		u.writeSolution(s, fmt.Sprintf("Exact UOT at r = %g: value %.6g, mass %.6g", p.R, res.Value, res.Mass))
	}
	return outcome
}

func sparse(plan []wasserstein.Entry) entries {
	return func(threshold float64, visit func(i, j int, mass float64) error) error {
		for _, e := range plan {
			if e.Mass >= threshold {
				if err := visit(e.I, e.J, e.Mass); err != nil {
					return err
				}
			}
		}
		return nil
	}
}
