package newton

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
	"github.com/massdist/massdist/sinkhorn/internal/laplacian"
)

const (
	// depth is how many nats below its row's sum an entry is kept. Less loses the weak links across tears, which set the slowest modes.
	depth = 11
	// floorTol is the tolerance of the rows' sums between cells, which only set where that depth lies.
	floorTol = 0.3
	// mostEdges and fewestEdges bound a row's entries. With fewer the graph falls apart, and there is no step.
	mostEdges, fewestEdges = 300, 4
	// leastExcess keeps the matrix definite, by a share of each mass that single precision still sees.
	leastExcess = 1e-8
	// edgeBytes and nodeBytes are what an entry and a cell take, in the list and all levels of the system.
	edgeBytes, nodeBytes = 20, 400
)

// build makes the plan between the cells, and its system.
func (s *Step) build(ctx context.Context) error {
	p, threads := s.p, s.p.Threads
	s.system = nil
	most := min(mostEdges, (s.budget-nodeBytes*int64(s.x.N+s.y.N))/(edgeBytes*int64(s.x.N)))
	if most < fewestEdges {
		return nil
	}
	y := columns(p)
	have := y.masses
	s.masses = s.y.total(threads, make([]float64, s.y.N), func(j int) float64 { return p.Weight[j] })
	softness := 1 / p.RhoY()
	plan := laplacian.Plan{Damping: dual.Damping(p.RhoX()), Mass: rows(p).masses}
	plan.Excess = s.y.total(threads, make([]float64, s.y.N), func(j int) float64 {
		want := p.Weight[j] - have[j]
		return want*softness + s.caution*math.Abs(have[j]-want) + leastExcess*p.Weight[j] + 1e-100
	})
	if s.x.of != nil {
		masses := plan.Mass
		plan.Mass = s.x.total(threads, make([]float64, s.x.N), func(i int) float64 { return masses[i] })
	}
	weights, floors := p.ColumnWeights(), make([]float64, s.x.N)
	if s.y.of != nil {
		weights = y.logWeights(threads, s.y)
	}
	if s.between == p.ToX {
		copy(floors, p.Rows)
	} else if err := s.between.LogSum(ctx, sum.Results{Sums: floors}, weights, floorTol); err != nil {
		return err
	}
	floats.AddConst(-depth, floors)
	entries, err := s.between.List(ctx, weights, floors, int(most))
	if err != nil {
		return err
	}
	plan.Start, plan.Column, plan.Share = entries.Start, entries.Source, entries.Excess
	par.Range(threads, len(plan.Share), func(lo, hi int) { simd.Exp32(plan.Share[lo:hi]) })
	s.system = laplacian.New(threads, plan)
	return nil
}

// logGradients sets dst to the gradient of each entry's log in its column's place.
func (s *Step) logGradients(dst [][3]float64, row int, entries []int32) {
	x, r, steepness := s.x.At(int32(row)), s.p.R, s.p.R*s.p.Lambda
	for e, j := range entries {
		y, times := &s.y.centres[j], steepness
		d0, d1, d2 := x[0]-y[0], x[1]-y[1], x[2]-y[2]
		if squared := d0*d0 + d1*d1 + d2*d2; r == 1 && squared > 0 {
			times /= math.Sqrt(squared)
		} else if r != 2 && squared > 0 {
			times *= math.Pow(squared, r/2-1)
		}
		dst[e] = [3]float64{times * d0, times * d1, times * d2}
	}
}
