package newton

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/sinkhorn/internal/laplacian"
)

const (
	// depth is how many nats below its row's sum an entry is kept.
	// Less loses the weak links across tears, which set the slowest modes.
	depth = 11
	// floorTol is the tolerance of the rows' sums between cells, which only set where that depth lies.
	floorTol = 0.3
	// mostEdges and fewestEdges bound a row's entries. With fewer the graph falls apart, and there is no step.
	mostEdges, fewestEdges = 300, 4
	// leastExcess keeps the matrix definite, by a share of each mass.
	leastExcess = 1e-8
	// edgeBytes and nodeBytes are what an entry and a cell take, in the list and all levels of the system.
	edgeBytes, nodeBytes = 20, 400
)

// build makes the plan between the cells, and its system.
func (s *Step) build(ctx context.Context) error {
	s.system = nil
	s.shift = nil
	s.standIns = nil
	forEdges := s.budget - nodeBytes*int64(s.x.N+s.y.N)
	most := int(min(mostEdges, forEdges/(edgeBytes*int64(s.x.N)))) // entries to a row
	if most < fewestEdges {
		return nil
	}
	y := columns(s.p)
	plan := s.marginals(y.masses)
	weights, sums, err := s.rowSums(ctx, y)
	if err != nil {
		return err
	}
	if s.weakLinks {
		err = s.listWeakLinks(ctx, &plan, weights, sums, most)
	} else {
		err = s.list(ctx, &plan, weights, sums, most)
	}
	if err != nil {
		return err
	}
	if s.p.Capped() {
		s.groundHeld(&plan)
	}
	s.system = laplacian.New(s.p.Threads, plan)
	return nil
}

// marginals returns the plan between the cells without its entries, for the plan's marginal on y.
func (s *Step) marginals(have []float64) laplacian.Plan {
	p := s.p
	least := leastExcess
	if s.weakLinks {
		// Weak links must count, but the sums' noise must not throw about a group that has none.
		least = min(p.SumTol+p.Rounding, leastExcess)
	}
	s.masses = s.y.totals(p.Threads, func(j int) float64 { return p.Weight[j] / 2 })
	plan := laplacian.Plan{Mass: rows(p).masses}
	plan.Ridge = s.y.totals(p.Threads, func(j int) float64 {
		want := p.Weight[j] - have[j]
		return s.ridge*math.Abs(have[j]-want) + least*p.Weight[j] + 1e-100
	})
	plan.Excess = s.y.totals(p.Threads, func(j int) float64 { return (p.Weight[j] - have[j]) * p.Softness() })
	floats.Add(plan.Excess, plan.Ridge)
	ofPoints := plan.Mass
	if s.x.of != nil {
		plan.Mass = s.x.totals(p.Threads, func(i int) float64 { return ofPoints[i] })
	}
	plan.Damping = s.x.totals(p.Threads, func(i int) float64 { return ofPoints[i] * p.RowDamping(i) })
	for i, mass := range plan.Mass {
		plan.Damping[i] = min(plan.Damping[i]/max(mass, 1e-300), 1)
	}
	return plan
}

// rowSums returns the log-weights of the cells of y, and their log-sums at the cells of x.
func (s *Step) rowSums(ctx context.Context, y *side) (weights, sums []float64, err error) {
	sums = make([]float64, s.x.N)
	weights = s.p.ColumnWeights()
	if s.y.of != nil {
		weights = y.logWeights(s.p.Threads, s.y)
	}
	if s.between == s.p.ToX {
		copy(sums, s.p.Rows)
		return weights, sums, nil
	}
	return weights, sums, s.between.LogSum(ctx, sum.Results{Sums: sums}, weights, floorTol)
}

// list gives the plan its entries, down to the same depth in each row. It overwrites the sums.
func (s *Step) list(ctx context.Context, plan *laplacian.Plan, weights, sums []float64, most int) error {
	floats.AddConst(-depth, sums)
	entries, err := s.between.List(ctx, weights, sums, most)
	if err != nil {
		return err
	}
	plan.Start, plan.Column, plan.Share = entries.Start, entries.Source, entries.Excess
	par.Range(s.p.Threads, len(plan.Share), func(lo, hi int) { simd.Exp32(plan.Share[lo:hi]) })
	return nil
}

// addLogGradients implements laplacian.AddLogGradients.
func (s *Step) addLogGradients(slopes []float64, row int, columns []int32, factors []float64) {
	dim, r := s.y.Dim, s.p.R
	var room [simd.MostAxes]float64
	x := room[:dim]
	for a := range x {
		x[a] = s.x.Axis(a)[row]
	}
	for e, j := range columns {
		y, slope := s.y.centres[int(j)*dim:][:len(x)], slopes[int(j)*dim:][:len(x)]
		times := factors[e] * r * s.p.Lambda
		if r != 2 {
			times *= powerOfDistance(x, y, r-2)
		}
		for a, x := range x {
			slope[a] += times * (x - y[a])
		}
	}
}

// powerOfDistance returns ‖x − y‖ᵖ, or 0 if the two are one point.
func powerOfDistance(x, y []float64, p float64) float64 {
	var squared float64
	for a, x := range x {
		squared += (x - y[a]) * (x - y[a])
	}
	switch {
	case squared == 0:
		return 0
	case p == -1:
		return 1 / math.Sqrt(squared)
	}
	return math.Pow(squared, p/2)
}
