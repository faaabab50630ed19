// Package newton gives a minimiser the curvature of a sharp problem.
//
// The dual's Hessian is the Laplacian of the plan. A sweep is one Jacobi step on
// it, so news travels one blur a sweep. Here it is solved with instead, on a
// sparse plan between cells of about a blur. The gradient stays exact, so a
// rough Hessian costs sweeps and never accuracy.
package newton

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/knob"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
	"github.com/massdist/massdist/sinkhorn/internal/laplacian"
)

var (
	cellSide   = knob.F("cell", 1)
	cellSide1  = knob.F("cell1", 1)
	worthCells = knob.F("worth", 0.6)
	depth      = knob.F("depth", 11)
	mostEdges  = knob.F("most", 300)
	caution    = knob.F("caution", 0.1)
	floor      = knob.F("floor", 1e-8)
	longest    = knob.F("longest", 4)
	solveTol   = knob.F("solve", 0.05)
	keepMatrix = knob.F("keep", 0.3)
	keepBelow  = knob.F("keepbelow", 0.01)
	keepCells  = knob.F("keepcells", 0.5)
	linear     = knob.F("linear", 1)
	spreads    = knob.F("spreads", 4)
	oldCells   = knob.F("old", 2)
	bold       = knob.F("bold", 0.6)
	timid      = knob.F("timid", 1)
	cstep      = knob.F("cstep", 4)
	cmin       = knob.F("cmin", 0.003)
	tears      = knob.F("tears", 1)
)

const (
	roughTol  = 0.1
	edgeBytes = 20
	nodeBytes = 400
)

// Step is the curvature of one problem, wherever its last sweep was.
type Step struct {
	p       *dual.Problem
	budget  int64
	caution float64

	x, y    *cells
	between *sum.Operator // from y's cells to x's
	system  *laplacian.System
	masses  []float64 // of the cells of y

	built, last float64 // the residuals when the system was made, and at the last step
	age         int     // steps since they were made
}

// New returns a step that takes at most so many bytes, or nil if those are too few.
func New(p *dual.Problem, budget int64, near bool) *Step {
	if budget -= 24 * int64(p.X.N+p.Y.N); budget <= 0 {
		return nil
	}
	s := &Step{p: p, budget: budget, caution: caution}
	if near {
		s.caution = cmin
	}
	return s
}

// Close frees the sum between the cells.
func (s *Step) Close() {
	if s.between != nil && (s.x.of != nil || s.y.of != nil) {
		s.between.Close()
	}
}

// Correct implements minimise.Curvature.
func (s *Step) Correct(ctx context.Context, dst, gradient []float64) error {
	p := s.p
	if rate := p.Residual / s.last; p.Residual != s.last {
		if rate < bold {
			s.caution = max(s.caution/cstep, cmin)
		} else if s.last > 0 && rate > timid {
			s.caution = caution
		}
		if s.age++; s.x == nil || rate > keepCells && (s.x.of != nil || s.y.of != nil) && float64(s.age) > oldCells {
			s.age = 0
			t := knob.Now()
			if err := s.gather(ctx); err != nil {
				return err
			}
			knob.Log(t, "   cells %d %d", s.x.N, s.y.N)
		}
		if s.system == nil || rate > keepMatrix || s.built > keepBelow {
			if err := s.build(ctx); err != nil {
				return err
			}
			s.built = p.Residual
		}
	}
	if s.last = p.Residual; s.system == nil {
		return nil
	}
	t := knob.Now()
	rhs, correction := s.y.total(p.Threads, make([]float64, s.y.N), func(j int) float64 { return gradient[j] }), make([]float64, s.y.N)
	its, err := s.system.Solve(ctx, correction, rhs, solveTol)
	if err != nil {
		return err
	}
	var slopes [][3]float64
	if s.y.of != nil && linear > 0 {
		slopes = s.system.Slopes(correction, s.logGradients)
	}
	s.y.addTo(p.Threads, dst, p.Y.Tree, correction, slopes, longest+spreads*s.typical(correction))
	big := floats.Norm(correction, math.Inf(1))
	knob.Log(t, "   solve %d its, largest %.2g", its, big)
	return nil
}

// typical returns the mean size of a correction, where the mass is.
func (s *Step) typical(correction []float64) (size float64) {
	for j, mass := range s.masses {
		size += mass * math.Abs(correction[j])
	}
	return size / floats.Sum(s.masses)
}

// logGradients sets dst to the gradient of each entry's log in its column's place.
func (s *Step) logGradients(dst [][3]float64, row int, columns []int32) {
	x, r, steepness := s.x.At(int32(row)), s.p.R, s.p.R*s.p.Lambda
	for e, j := range columns {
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

// gather makes the cells of both sides.
func (s *Step) gather(ctx context.Context) (err error) {
	p := s.p
	s.Close()
	s.between, s.system = nil, nil
	masses := memory.Floats(p.X.N)
	p.RowMasses(masses)
	if s.x, err = s.cells(ctx, p.ToX, p.ColumnWeights, masses); err != nil {
		return err
	}
	if s.y, err = s.cells(ctx, p.ToY, p.RowWeights, p.Weight); err != nil {
		return err
	}
	if s.between = p.ToX; s.x.of != nil || s.y.of != nil {
		spec := sum.Spec{Sources: s.y.Tree, Targets: s.x.Tree, Lambda: p.Lambda, R: p.R, Options: p.Options}
		spec.Method, spec.Bandwidth, spec.Cutoff = job.Exact, 0, 0
		s.between = sum.NewLog(spec)
	}
	return nil
}

// cells gathers the targets of one of the problem's sums.
func (s *Step) cells(ctx context.Context, op *sum.Operator, weights func() []float64, masses []float64) (*cells, error) {
	p, t := s.p, op.Targets
	if t.Dim > 3 {
		return &cells{Tree: t}, nil
	}
	side := cellSide * math.Pow(p.Lambda, -1/p.R)
	if p.R != 2 {
		side *= cellSide1
	}
	of, count := number(p.Threads, t, side, func(a, i int) float64 { return t.Coords[a*t.N+i] - t.Coords[a*t.N] })
	if p.R == 2 && float64(count) < worthCells*float64(t.N) {
		// Points that lie together but go apart, as on a tear, must not share a cell. The midpoints of their paths tell.
		out := sum.Results{Sums: memory.Floats(t.N), Cost: memory.Floats(t.N), Gradient: memory.Floats(t.N * t.Dim)}
		if err := op.LogSum(ctx, out, weights(), roughTol); err != nil {
			return nil, err
		}
		of, count = number(p.Threads, t, side, func(a, i int) float64 { return t.Coords[a*t.N+i] - t.Coords[a*t.N] - out.Gradient[a*t.N+i]/4 })
	}
	if float64(count) >= worthCells*float64(t.N) {
		return &cells{Tree: t}, nil
	}
	return newCells(ctx, p.Threads, t, of, count, masses)
}

// build makes the plan between the cells, and its system.
//
// An entry is the product of its two marginals over its row's and its column's
// sums, times the kernel. Those sums are smooth, so their values at the centres stand for a cell's.
func (s *Step) build(ctx context.Context) error {
	p, threads := s.p, s.p.Threads
	t0 := knob.Now()
	s.system = nil
	most := min(int64(mostEdges), (s.budget-nodeBytes*int64(s.x.N+s.y.N))/(edgeBytes*int64(s.x.N)))
	if most < 4 {
		return nil
	}
	have := memory.Floats(p.Y.N)
	par.Range(threads, p.Y.N, func(lo, hi int) {
		simd.Exp(have[lo:hi], p.Misfit[lo:hi], -1, 0)
		for j := lo; j < hi; j++ {
			have[j] = p.Weight[j] / (1 + have[j])
		}
	})
	s.masses = s.y.total(threads, make([]float64, s.y.N), func(j int) float64 { return p.Weight[j] })
	softness := 1 / p.RhoY()
	plan := laplacian.Plan{Damping: dual.Damping(p.RhoX()), Mass: memory.Floats(p.X.N)}
	plan.Excess = s.y.total(threads, make([]float64, s.y.N), func(j int) float64 {
		want := p.Weight[j] - have[j]
		return want*softness + s.caution*math.Abs(have[j]-want) + floor*p.Weight[j] + 1e-100
	})
	if p.RowMasses(plan.Mass); s.x.of != nil {
		masses := plan.Mass
		plan.Mass = s.x.total(threads, make([]float64, s.x.N), func(i int) float64 { return masses[i] })
	}
	weights, floors := p.ColumnWeights(), make([]float64, s.x.N)
	if s.y.of != nil {
		weights = s.y.total(threads, make([]float64, s.y.N), func(j int) float64 { return have[j] + 1e-300 })
		simd.Log(weights, weights)
		floats.Sub(weights, s.y.mean(threads, make([]float64, s.y.N), func(j int) float64 { return p.Misfit[j] - p.V[j]*(1+softness) }))
	}
	if s.between == p.ToX {
		copy(floors, p.Rows)
	} else if err := s.between.LogSum(ctx, sum.Results{Sums: floors}, weights, 3*roughTol); err != nil {
		return err
	}
	floats.AddConst(-depth, floors)
	t1 := knob.Now()
	entries, err := s.between.List(ctx, weights, floors, int(most))
	if err != nil {
		return err
	}
	plan.Start, plan.Column, plan.Share = entries.Start, entries.Source, entries.Excess
	par.Range(threads, len(plan.Share), func(lo, hi int) { simd.Exp32(plan.Share[lo:hi]) })
	t2 := knob.Now()
	s.system = laplacian.New(threads, plan)
	knob.Log(t0, "   build %d edges (%.0f a row): prepare %v list %v system %v", len(plan.Share), float64(len(plan.Share))/float64(s.x.N), t1.Sub(t0), t2.Sub(t1), knob.Now().Sub(t2))
	return nil
}
