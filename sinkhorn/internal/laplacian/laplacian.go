// Package laplacian solves, roughly, with the Hessian of a sparse plan.
//
// A plan is a graph between its rows and its columns. With the rows eliminated,
// what is left of that graph's Laplacian is
//
//	S = diag(column sums + excess) − Σᵢ dampingᵢ · massᵢ · pᵢpᵢᵀ,
//
// where pᵢ is row i scaled to sum 1. Conjugate gradients solve with it, under
// its diagonal and a multigrid of aggregates (Notay, 2010) as the preconditioner.
package laplacian

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/par"
)

// Plan is a sparse plan, row by row.
type Plan struct {
	Start  []int
	Column []int32
	Share  []float32 // positive, and in any unit within a row
	Mass   []float64 // of each row
	Excess []float64 // of each column; positive
	// Ridge is the part of each excess that only holds steps back, and is no curvature of the problem.
	Ridge []float64
	// Damping is at most 1: the share of a change in each row's sum that the row makes up for.
	Damping []float64
}

// System is a plan, ready to be solved with.
type System struct {
	Plan
	inverse  []float64 // of each row's sum of shares
	diagonal []float64 // column sums + excess
	own      []float64 // the diagonal of S
	parts    []part

	aggregate []int32 // of each column, or none
	coarse    *level
	solution  []float64 // of the last solve

	// The vectors of conjugate gradients.
	residual, preconditioned, direction []float64
	image, coupled                      []float64 // S times the direction, and the rows' part in that
}

// part is one thread's rows, with its own sums for the columns.
type part struct {
	lo, hi int
	sums   []float64
}

// edgesForAThread is the least work for which another thread is woken.
const edgesForAThread = 20_000

// New takes over a plan.
func New(threads int, plan Plan) *System {
	columns, edges := len(plan.Excess), len(plan.Column)
	s := &System{Plan: plan, inverse: make([]float64, len(plan.Mass))}
	allocate(columns, &s.solution, &s.residual, &s.preconditioned, &s.direction, &s.image, &s.coupled)
	// A part's own sums cost about as much as four edges for each column.
	s.divideRows(max(1, min(threads, edges/max(edgesForAThread, 4*columns))))
	s.coarsen(s.measure())
	return s
}

// allocate gives each of some vectors a length of n.
func allocate(n int, vectors ...*[]float64) {
	for _, vector := range vectors {
		*vector = make([]float64, n)
	}
}

// divideRows makes so many parts, with about as many edges in each.
func (s *System) divideRows(parts int) {
	rows, edges := len(s.Mass), len(s.Column)
	row := 0
	for k := 1; k <= parts; k++ {
		first := row
		for row < rows && s.Start[row] < k*edges/parts {
			row++
		}
		s.parts = append(s.parts, part{lo: first, hi: row, sums: make([]float64, len(s.Excess))})
	}
	s.parts[parts-1].hi = rows // with any empty rows at the end
}

func (s *System) row(i int) ([]int32, []float32) {
	lo, hi := s.Start[i], s.Start[i+1]
	return s.Column[lo:hi], s.Share[lo:hi]
}

// measure sets both diagonals, and returns each column's largest entry.
func (s *System) measure() (largest []float64) {
	type column struct{ sum, own, largest float64 }
	found := make([][]column, len(s.parts))
	par.Each(len(s.parts), len(s.parts), func(_, k int) {
		all := make([]column, len(s.Excess))
		for i := s.parts[k].lo; i < s.parts[k].hi; i++ {
			columns, shares := s.row(i)
			var sum float64
			for _, share := range shares {
				sum += float64(share)
			}
			s.inverse[i] = 1 / (sum + 1e-300)
			unit := s.Mass[i] * s.inverse[i]
			kept := s.Damping[i] * s.inverse[i]
			for e, j := range columns {
				c := &all[j]
				share := float64(shares[e])
				entry := unit * share
				c.sum += entry
				c.own += entry * (1 - kept*share)
				if entry > c.largest {
					c.largest = entry
				}
			}
		}
		found[k] = all
	})
	allocate(len(s.Excess), &s.diagonal, &s.own, &largest)
	for j, excess := range s.Excess {
		s.diagonal[j] = excess
		s.own[j] = excess
		for _, all := range found {
			s.diagonal[j] += all[j].sum
			s.own[j] += all[j].own
			largest[j] = max(largest[j], all[j].largest)
		}
	}
	return largest
}

// couple sets dst to what the rows hand on of z, so that S·z = diagonal∘z − dst.
func (s *System) couple(dst, z []float64) {
	par.Each(len(s.parts), len(s.parts), func(_, k int) {
		sums := s.parts[k].sums
		if k == 0 {
			sums = dst
		}
		clear(sums)
		for i := s.parts[k].lo; i < s.parts[k].hi; i++ {
			columns, shares := s.row(i)
			shares = shares[:len(columns)]
			var even, odd float64 // two sums, so that each addition need not wait for the last
			e := 0
			for ; e+1 < len(columns); e += 2 {
				even += float64(shares[e]) * z[columns[e]]
				odd += float64(shares[e+1]) * z[columns[e+1]]
			}
			if e < len(columns) {
				even += float64(shares[e]) * z[columns[e]]
			}
			handed := (even + odd) * s.inverse[i] * s.Damping[i] * s.Mass[i] * s.inverse[i]
			for e, j := range columns {
				sums[j] += handed * float64(shares[e])
			}
		}
	})
	for _, p := range s.parts[1:] {
		floats.Add(dst, p.sums)
	}
}

// maxIterations ends a solve that makes no progress; most take under ten.
const maxIterations = 40

// Solve sets dst to S⁻¹·rhs less rhs over the column sums and excess: what a
// solve adds to one Jacobi step. It stops when the residual has fallen by the factor tol.
func (s *System) Solve(ctx context.Context, dst, rhs []float64, tol float64) (iterations int, err error) {
	residual, z, direction, image := s.residual, s.preconditioned, s.direction, s.image
	clear(dst)
	clear(s.solution)
	clear(direction)
	clear(image)
	copy(residual, rhs)
	var first float64 // the size of the first residual
	energy := 1.0     // of the last direction; any will do while that is 0
	for ; iterations < maxIterations && ctx.Err() == nil; iterations++ {
		s.precondition(z, residual)
		size := floats.Dot(z, residual)
		if iterations == 0 {
			first = size
		}
		if !(size > tol*tol*first) {
			break
		}
		// The multigrid is not linear, so each direction is made conjugate to the last by hand.
		floats.AddScaledTo(direction, z, -floats.Dot(z, image)/energy, direction)
		s.couple(s.coupled, direction)
		for j, d := range direction {
			image[j] = s.diagonal[j]*d - s.coupled[j]
		}
		energy = floats.Dot(direction, image)
		if !(energy > 0) {
			break
		}
		step := floats.Dot(direction, residual) / energy
		floats.AddScaled(dst, step, s.coupled)
		floats.AddScaled(s.solution, step, direction)
		floats.AddScaled(residual, -step, image)
	}
	floats.Div(dst, s.diagonal)
	return iterations, ctx.Err()
}

func (s *System) precondition(z, residual []float64) {
	floats.DivTo(z, residual, s.own)
	if s.coarse != nil {
		s.coarse.correct(z, residual, s.aggregate)
	}
}
