package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

const (
	looseTol = 1e-3
	// A series is timed over seriesSteps solves after its first, and a gradient flow over flowSteps in all.
	seriesSteps, flowSteps = 10, 20
	// flowMove is the root mean square move of a flow's first step, in blurs.
	flowMove = 0.1
	// A start is stale after a jump of so many blurs. Several such jumps would make quite another problem.
	jump = 3
)

func (b *bench) warmStartTable() {
	b.table("Warm starts and loose tolerances", fmt.Sprintf("The same data with r = 2, and the paper's workload. In "+
		"a series the first measure swirls on by up to so many blurs on each axis from one solve to the next. The "+
		"times are means over the %d solves after the first. A stale start is from one jump of %d blurs, and its "+
		"time is over a cold solve's of the same problem. A loose solve starts cold, to a tolerance of %g, and "+
		"its difference is that of the transport cost, relative to a cold solve's. Sweeps are in brackets.",
		seriesSteps, jump, looseTol),
		"data", "n", "cold", "warm, 0.01 blurs", "warm, 0.1 blurs", "stale over cold", "loose", "difference")
	row := func(name string, j job) {
		series := func(move float64, cold bool) outcome {
			j := j
			j.Task, j.Move, j.Cold = "series", move, cold
			return b.run(j)
		}
		exact := b.run(j)
		j.Tol = looseTol
		loose := b.run(j)
		j.Tol = 0
		b.row(name, count(j.N), series(0.1, true).timeAndSweeps(),
			series(0.01, false).timeAndSweeps(), series(0.1, false).timeAndSweeps(),
			ratio(series(jump, false).Seconds, series(jump, true).Seconds),
			loose.timeAndSweeps(), difference(loose, exact))
	}
	for _, name := range sceneNames {
		row(name, job{Task: "uot", Scene: name, N: b.points / 10, R: 2})
	}
	row("the paper's, 3-D", job{Task: "uot", N: b.points, Dim: 3, R: 2})
}

func (b *bench) flowTable() {
	b.table("A gradient flow", fmt.Sprintf("The first measure's points go down the gradient of the value for %d "+
		"steps, the first of which moves them by %g blurs on average. The times include the gradients, and the "+
		"first solve, which is cold in both. Sweeps are in brackets.", flowSteps, flowMove),
		"data", "n", "cold", "warm", "warm over cold", "difference in the last transport cost")
	for _, name := range []string{"clusters", "surface"} {
		j := job{Task: "flow", Scene: name, N: b.points / 10, R: 2}
		warm := b.run(j)
		j.Cold = true
		cold := b.run(j)
		b.row(name, count(j.N), cold.timeAndSweeps(), warm.timeAndSweeps(), ratio(warm.Seconds, cold.Seconds),
			difference(warm, cold))
	}
}

// solver returns what solves a job's problems one after another.
func (j job) solver() func(context.Context, sinkhorn.Problem, *sinkhorn.Settings) (*sinkhorn.Result, error) {
	if j.Cold {
		return sinkhorn.Solve
	}
	return new(sinkhorn.Series).Solve
}

// timeSeries measures a solve of a series, on average.
func timeSeries(ctx context.Context, j job) (o outcome, err error) {
	solve := j.solver()
	steps := seriesSteps
	if j.Move == jump {
		steps = 1
	}
	var nu *measure.Measure
	for step := range 1 + steps {
		p, err := j.problem(float64(step) * j.Move)
		if err != nil {
			return o, err
		}
		if step == 0 {
			nu = p.Nu
		}
		p.Nu = nu
		start := time.Now()
		res, err := solve(ctx, p, nil)
		if err != nil {
			return o, err
		}
		if step > 0 {
			o.Seconds += time.Since(start).Seconds() / float64(steps)
			o.Sweeps += res.Iterations
			o.Value = res.Transport
		}
	}
	o.Sweeps = (o.Sweeps + steps/2) / steps
	return o, nil
}

// timeFlow measures a whole gradient flow.
func timeFlow(ctx context.Context, j job) (o outcome, err error) {
	p, err := j.problem(0)
	if err != nil {
		return o, err
	}
	solve := j.solver()
	start := time.Now()
	var rate float64
	for step := range flowSteps {
		res, err := solve(ctx, p, nil)
		if err != nil {
			return o, err
		}
		gradient, _, err := res.Gradients(ctx)
		if err != nil {
			return o, err
		}
		if step == 0 {
			typical := floats.Norm(gradient.Coords, 2) / math.Sqrt(float64(p.Mu.Len()))
			rate = flowMove / math.Sqrt(p.Lambda) / typical
		}
		coords := slices.Clone(p.Mu.Coords())
		floats.AddScaled(coords, -rate, gradient.Coords)
		if p.Mu, err = measure.New(p.Mu.Dim(), coords, p.Mu.Weights()); err != nil {
			return o, err
		}
		o.Sweeps += res.Iterations
		o.Value = res.Transport
	}
	o.Seconds = time.Since(start).Seconds()
	return o, nil
}
