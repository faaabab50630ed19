// Package newton gives a minimiser the curvature of a sharp problem.
//
// The dual's Hessian is the Laplacian of the plan. A Sinkhorn sweep is one Jacobi step on it, so a change in the
// potential spreads only one blur a sweep. This package solves a linear system with that Laplacian instead, for a
// sparse plan between cells of about a blur. The gradient stays exact, so a rough Hessian costs sweeps and never
// accuracy.
//
// In a tail or across a gap, the plan falls into groups of points that are joined only by weak links: entries so
// small that a linear model of them fails. After [Step.WatchWeakLinks], each step first shifts such groups as wholes.
package newton

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
	"github.com/massdist/massdist/sinkhorn/internal/laplacian"
)

// The constants of this package were tuned for the least time on images, scans, colours and product clouds.
// A rate is the residual over the one before it.
const (
	// Far from the optimum the exponentials bend. So a share of each point's misfit is added to its curvature, as
	// a ridge in the manner of Levenberg and Marquardt. That share lies between these two.
	mostRidge, leastRidge = 0.1, 0.003
	// It falls by the factor ridgeStep at a rate below goodRate, and returns to its most when the residual rises.
	ridgeStep, goodRate = 4, 0.6
	// The matrix is kept while the rate is below matrixRate, if it was made at a residual below matrixResidual.
	matrixRate, matrixResidual = 0.3, 0.01
	// The cells are kept while the rate is below cellsRate, and for cellsAge steps at any.
	cellsRate, cellsAge = 0.5, 2
	// No correction exceeds longest nats plus spread times the typical one. Points without mass would get any.
	longest, spread = 4, 4
	// solveTol is the residual at which the linear solve stops: the matrix is little better.
	solveTol = 0.05
	// Where a cell holds densePoints, a solve is so much cheaper than a sweep that it goes on to denseSolveTol.
	// A start within denseResidual then has no tear out of place, and a ridge would only hold its long waves back.
	densePoints, denseSolveTol, denseResidual = 20, 0.01, 0.01
	// pointBytes is what each point takes: 12 for its cell, and 16 for the two copies of its mass while a matrix is made.
	pointBytes = 28
)

// Step is the curvature of one problem, wherever its last sweep was.
type Step struct {
	p      *dual.Problem
	budget int64
	ridge  float64

	x, y    *cells
	between *sum.Operator // from y's cells to x's
	system  *laplacian.System
	masses  []float64 // of the cells of y: the mean of their marginal and the wanted one

	builtAt float64 // the residual when the system was made
	last    float64 // the residual at the last step
	age     int     // steps since the cells were made

	weakLinks         bool          // whether they are watched
	slack             float64       // the share of its mass by which a group may stay out of balance
	standIns          []int32       // as in the last graph
	depths            []float64     // down to which each cell of x then lists its entries
	toRows, toColumns *sum.Operator // between the points, for the links of dense groups
	shift             *groupShift   // that the next step takes first, or nil
}

// New returns a step that takes at most so many bytes, or nil if those are too few.
// Near says that the start is thought to be close to the optimum.
func New(p *dual.Problem, budget int64, near bool) *Step {
	budget -= pointBytes * int64(p.X.N+p.Y.N)
	if budget <= 0 {
		return nil
	}
	s := &Step{p: p, budget: budget, ridge: mostRidge}
	if near {
		s.ridge = leastRidge
	}
	return s
}

// Close frees the sums.
func (s *Step) Close() {
	if s.between != nil && s.gathered() {
		s.between.Close()
	}
	if s.toRows != nil {
		s.toRows.Close()
		s.toColumns.Close()
		s.toRows, s.toColumns = nil, nil
	}
}

// gathered reports whether either side's cells differ from its points.
func (s *Step) gathered() bool { return s.x.of != nil || s.y.of != nil }

// dense reports whether the cells of y hold many points each.
func (s *Step) dense() bool { return s.p.Y.N > densePoints*s.y.N }

// Update implements minimise.Curvature.
func (s *Step) Update(ctx context.Context) (jumps bool, err error) {
	err = s.refresh(ctx)
	return s.shift != nil, err
}

// Correct implements minimise.Curvature.
func (s *Step) Correct(ctx context.Context, dst, gradient []float64) error {
	if s.system == nil {
		return nil
	}
	p := s.p
	rhs := s.y.totals(p.Threads, func(j int) float64 { return s.free(j) * gradient[j] })
	if s.shift != nil {
		floats.Add(rhs, s.shift.change)
		s.y.addTo(p.Threads, dst, p.Y.Tree, s.shift.correction(s.masses), nil, math.Inf(1))
	}
	if !p.Capped() { // the matrix is all but singular for a constant
		rhs = withoutTotal(rhs, s.masses)
	}
	tol := solveTol
	if s.dense() {
		tol = denseSolveTol
	}
	correction := make([]float64, s.y.N)
	if _, err := s.system.Solve(ctx, correction, s.lump(rhs), tol); err != nil {
		return err
	}
	var slopes []float64
	if s.y.of != nil {
		slopes = s.system.Slopes(correction, s.y.Dim, s.addLogGradients)
	}
	for j, standIn := range s.standIns {
		correction[j] = correction[standIn]
	}
	limit := longest + spread*s.typical(correction)
	s.y.addTo(p.Threads, dst, p.Y.Tree, correction, slopes, limit)
	return nil
}

// refresh brings the ridge, the cells and the matrix up to date with the last sweep, as far as that pays.
func (s *Step) refresh(ctx context.Context) error {
	residual := s.p.Residual
	if residual == s.last {
		return nil
	}
	rate := residual / s.last
	if rate < goodRate {
		s.ridge = max(s.ridge/ridgeStep, leastRidge)
	} else if s.last > 0 && rate > 1 {
		s.ridge = mostRidge
	}
	first := s.x == nil
	s.last = residual
	s.age++
	staleCells := !first && s.gathered() && rate > cellsRate && s.age > cellsAge
	if first || staleCells {
		s.age = 0
		if err := s.gather(ctx); err != nil {
			return err
		}
	}
	if first && s.dense() && residual < denseResidual {
		s.ridge = leastRidge
	}
	// A group shift has changed the matrix, and must not be taken twice.
	reusable := s.system != nil && s.shift == nil
	if reusable && rate <= matrixRate && s.builtAt <= matrixResidual {
		return nil
	}
	s.builtAt = residual
	return s.build(ctx)
}

// typical returns the mean size of a correction, where the mass is.
func (s *Step) typical(correction []float64) (size float64) {
	for j, mass := range s.masses {
		size += mass * math.Abs(correction[j])
	}
	return size / floats.Sum(s.masses)
}
