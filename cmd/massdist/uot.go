package main

import (
	"context"
	"fmt"
	"io"
	"math"

	"github.com/spf13/cobra"

	"github.com/massdist/massdist/cmd/massdist/internal/plot"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

type uot struct {
	pair
	transportFlags
	debias    bool
	threshold number
}

func newUOT() (*uot, *cobra.Command) {
	u := &uot{}
	cmd := &cobra.Command{
		Use:   "uot A B",
		Short: "Unbalanced optimal transport: how much mass moves, appears and vanishes",
		Example: `  massdist uot a.csv b.csv --weight mass
  massdist uot before.ply after.ply --lambda 4 --eta 2 --out points.csv --plot change.png
  massdist uot a.png b.png --normalize sum --eta inf --debias --json`,
	}
	flags := cmd.Flags()
	u.add(flags)
	flags.BoolVar(&u.debias, "debias", false, "also report the Sinkhorn divergence, which is 0 for equal measures")
	u.addAccuracy(flags, "the residual, and the relative error of the value")
	flags.StringVar(&u.out, "out", "", "write each point's potential, marginal, map and gradients to this CSV `file`")
	flags.StringVar(&u.plan, "plan", "", "write the plan's entries to this CSV `file`")
	flags.Var(positive(&u.threshold), "plan-threshold", "the least entry for --plan (default: 1e-7 of the plan's mass)")
	flags.StringVar(&u.plot, "plot", "", "draw the solution in this PNG or SVG `file`")
	return u, u.bindPair(cmd, u.check, u.work)
}

func uotCommand() *cobra.Command {
	_, cmd := newUOT()
	return cmd
}

func (u *uot) work(ctx context.Context) error {
	p, err := u.pairProblem(ctx, &u.pair)
	switch {
	case err != nil:
		return err
	case u.debias && p.Eta1 != p.Eta2:
		return usagef("--debias needs --eta1 and --eta2 to be equal: otherwise the divergence can be negative")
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
		u.report = report{{"divergence", divergence.Value}, {"divergence_error", divergence.Error}}
	} else if res, outcome = sinkhorn.Solve(ctx, p, u.settings(&u.task)); res == nil {
		return outcome
	}
	u.report = append(u.report, report{{"value", res.Value}, {"transport", res.Transport}, {"mass", res.Mass}, {"residual", res.Residual}}...)
	u.report.addIf("gap", res.Gap, !math.IsInf(min(p.Eta1, p.Eta2), 1))
	u.report = append(u.report, report{{"error", res.Error}, {"iterations", res.Iterations}, {"converged", outcome == nil}}...)
	u.addProblem(p)
	u.addParams(res.Params)

	u.writePlan(u.threshold.or(max(1e-7*res.Mass, math.SmallestNonzeroFloat64)), res.Mass, func(threshold float64, visit func(i, j int, mass float64) error) error {
		return res.Plan.Entries(ctx, threshold, visit)
	})
	s := solution{potentials: [2][]float64{res.Beta, res.Gamma}, marginals: [2][]float64{res.MarginalMu, res.MarginalNu}, logDensity: res.Plan.LogDensity}
	u.progress.show("finding the map")
	if u.out != "" || u.plot != "" {
		s.maps[0], err = res.Plan.Map(ctx)
	}
	if u.out != "" && err == nil {
		s.maps[1], err = res.Plan.Transpose().Map(ctx)
	}
	if u.out != "" && err == nil {
		s.gradients[0], s.gradients[1], err = res.Gradients(ctx)
	}
	if u.out != "" && err == nil && u.debias {
		var a, b measure.Gradient
		a, b, err = divergence.Gradients(ctx)
		for _, c := range gradientColumns(a, b) {
			c.name = "divergence_" + c.name
			s.more = append(s.more, c)
		}
	}
	if err != nil {
		return sideError{err}
	}
	u.writeSolution(s, fmt.Sprintf("UOT at r = %g, λ = %.3g: value %.6g, mass %.6g", p.R, p.Lambda, res.Value, res.Mass))
	return outcome
}

// solution is a transport plan, point by point.
type solution struct {
	potentials, marginals, maps [2][]float64
	gradients                   [2]measure.Gradient
	more                        []column
	logDensity                  func(i, j int) float64
}

// writeSolution queues --out and --plot.
func (t *pair) writeSolution(s solution, title string) {
	columns := []column{{"potential", s.potentials, false}, {"marginal", s.marginals, false}, {"map", s.maps, true}}
	t.writePoints(append(append(columns, gradientColumns(s.gradients[0], s.gradients[1])...), s.more...)...)
	t.write(t.plot, func(w io.Writer) error {
		scene, format := t.scene(title)
		return plot.Transport(w, format, plot.TransportData{
			Scene: scene, MarginalA: s.marginals[0], MarginalB: s.marginals[1], Map: s.maps[0], Plan: s.logDensity,
		})
	})
}
