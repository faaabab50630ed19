package main

import (
	"context"
	"fmt"
	"io"
	"math"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/massdist/massdist/cmd/massdist/internal/plot"
	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/load"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

// transportFlags state a transport problem.
type transportFlags struct {
	r, lambda, eta, eta1, eta2 number
	maxIter                    count
}

func (f *transportFlags) add(flags *pflag.FlagSet) {
	addOrder(flags, &f.r)
	flags.Var(positiveOrInf(&f.lambda), "lambda", "the sharpness of the plan; inf solves exactly (default: 20/D^r, with D the longest side of the data's box)")
	flags.Var(positiveOrInf(&f.eta), "eta", "the price of creating or destroying mass; inf forbids it (default: D^r)")
	flags.Var(positiveOrInf(&f.eta1), "eta1", "--eta for file a only")
	flags.Var(positiveOrInf(&f.eta2), "eta2", "--eta for file b only")
	flags.Var(&f.maxIter, "max-iter", "the most sweeps over the points (default: 10000)")
}

// problem fills in the defaults, which are the paper's setting scaled from the unit cube to the data.
func (f *transportFlags) problem(t *task) (sinkhorn.Problem, error) {
	side, err := t.longestSide()
	unit := 1.0
	if side > 0 {
		unit = math.Pow(side, f.r.value)
	}
	if err == nil && !(unit > 1e-280 && unit < 1e280) {
		err = fmt.Errorf("the cost of the distance %g at r = %g is out of range: use another unit", side, f.r.value)
	}
	eta := f.eta.or(unit)
	return sinkhorn.Problem{
		Mu: t.a.Measure, Nu: t.b.Measure, R: f.r.value, Lambda: f.lambda.or(20 / unit), Eta1: f.eta1.or(eta), Eta2: f.eta2.or(eta),
	}, err
}

// longestSide measures the box around the data. A weightless point is no part
// of that, but a black pixel is part of its picture's frame.
func (t *task) longestSide() (side float64, err error) {
	a, b := t.a.Measure, t.b.Measure
	if t.a.As != load.Image && t.b.As != load.Image {
		a, b, err = job.Supports(a, b)
	}
	if err == nil {
		side, _, err = job.Pair(a, b)
	}
	return side, err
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

type uot struct {
	task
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
	return u, u.bind(cmd, func() error { return nil }, u.work)
}

func uotCommand() *cobra.Command {
	_, cmd := newUOT()
	return cmd
}

func (u *uot) work(ctx context.Context) error {
	p, err := u.problem(&u.task)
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
		return err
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
func (t *task) writeSolution(s solution, title string) {
	columns := []column{{"potential", s.potentials, false}, {"marginal", s.marginals, false}, {"map", s.maps, true}}
	t.writePoints(append(append(columns, gradientColumns(s.gradients[0], s.gradients[1])...), s.more...)...)
	t.write(t.plot, func(w io.Writer) error {
		scene, format := t.scene(title)
		return plot.Transport(w, format, plot.TransportData{
			Scene: scene, MarginalA: s.marginals[0], MarginalB: s.marginals[1], Map: s.maps[0], Plan: s.logDensity,
		})
	})
}
