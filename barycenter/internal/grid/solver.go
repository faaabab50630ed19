package grid

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/lanes"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/tree"
)

// Solver is the iteration at one λ and on one lattice. Its vectors are in the
// tree's order, and hold logarithms unless they are called weights or masses.
type Solver struct {
	// Residual is the share of the mass by which the last sweep missed the conditions for a saddle.
	Residual float64

	lattice
	tree    *tree.Tree
	threads int
	lanes   []*lane
	sumTol  float64

	lambda, rho, kappa float64
	order              float64 // of the power mean: 1 − κ, without its cancellation

	inputs    []*input
	d         iterate
	kd, mean  []float64 // Kd and G
	alpha     []float64
	planMass  []float64 // d·G
	ownMass   []float64 // d·Kd, which equals it at the saddle
	mass, own float64   // the sums of these two
	dual      float64   // the objective's first term
	momentum
}

// input is an image and its side of the saddle.
type input struct {
	share         float64
	weights, logs []float64
	// The potential is g + (1 + ρ)·shift. Under a large η that constant would drown g.
	// It changes the share in the power mean to share·exp(shift), and these too add up to 1.
	g     iterate
	shift float64
	sums  []float64 // K(μ exp g)

	// What the last sweep found.
	dual         float64 // its term of the objective
	imbalance    float64 // the log of the mass that its potential asks for, over that of its plan
	misfit       float64 // the mass by which its marginal is off
	withMomentum float64 // the product of its plain step with the momentum
}

// iterate is a vector, where the plain step from it leads, and where the one before led.
type iterate struct{ now, next, last []float64 }

// lane is what one goroutine needs to take sums.
type lane struct {
	op         *sum.Operator
	work, more []float64
}

func newSolver(ctx context.Context, p Problem, lambda float64, merged int) (*Solver, error) {
	s := &Solver{Residual: math.Inf(1), lattice: newLattice(p.Shape, merged), threads: p.Threads, lambda: lambda}
	s.rho = lambda * p.Eta
	s.kappa = 1 / (1 + 1/s.rho)
	s.order = 1 / (1 + s.rho)
	// The least error that is ever asked for is Tol² of the mass.
	s.sumTol = max(p.Tol*p.Tol/32, sum.MinLogTol)
	var err error
	if s.tree, err = tree.New(ctx, p.Threads, s.dim, s.coords(), nil); err != nil {
		return nil, err
	}
	s.d = s.iterate()
	for _, vector := range []*[]float64{&s.kd, &s.mean, &s.alpha, &s.planMass, &s.ownMass} {
		*vector = s.vector()
	}
	fine := newLattice(p.Shape, 1)
	for k, image := range p.Images {
		in := &input{
			share:   p.Shares[k],
			weights: s.sorted(s.bin(fine, image)),
			logs:    s.vector(),
			g:       s.iterate(),
			sums:    s.vector(),
		}
		simd.Log(in.logs, in.weights)
		s.inputs = append(s.inputs, in)
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	count, each := lanes.Split(p.Options, len(p.Images), s.tree.N, s.dim, 0)
	for range count {
		op := sum.NewLog(sum.Spec{Sources: s.tree, Targets: s.tree, Lambda: lambda, R: 2, Options: each})
		s.lanes = append(s.lanes, &lane{op, s.vector(), s.vector()})
	}
	return s, nil
}

// Close frees the sums' plans.
func (s *Solver) Close() {
	for _, l := range s.lanes {
		l.op.Close()
	}
}

func (s *Solver) vector() []float64 { return memory.Floats(s.tree.N) }

func (s *Solver) iterate() iterate { return iterate{s.vector(), s.vector(), s.vector()} }

// sorted takes values row by row, and returns them in the tree's order.
func (s *Solver) sorted(values []float64) []float64 {
	out := s.vector()
	s.tree.Gather(s.threads, out, values, 1)
	return out
}

// byRows undoes sorted.
func (s *Solver) byRows(sorted []float64) []float64 {
	out := s.vector()
	s.tree.Scatter(s.threads, out, sorted, 1)
	return out
}

// blur sets dst = log K exp(src).
func (s *Solver) blur(ctx context.Context, l *lane, dst, src []float64) error {
	return l.op.LogSum(ctx, sum.Results{Sums: dst}, src, s.sumTol)
}

// each runs n tasks on the lanes. A task always gets the same lane, since a sum's bits depend on those before it.
func (s *Solver) each(ctx context.Context, n int, task func(l *lane, k int) error) error {
	return par.For(ctx, len(s.lanes), len(s.lanes), func(_, first int) error {
		for k := first; k < n; k += len(s.lanes) {
			if err := task(s.lanes[first], k); err != nil {
				return err
			}
		}
		return nil
	})
}

// Weights returns the barycenter as of the last sweep, row by row.
func (s *Solver) Weights() []float64 {
	weights := s.byRows(s.alpha)
	simd.Exp(weights, weights, 1, 0)
	return weights
}

// Potential returns that of image k against the barycenter, row by row and in units of cost.
func (s *Solver) Potential(k int) []float64 {
	in := s.inputs[k]
	potential := s.byRows(in.g.next)
	if s.order > 0 {
		floats.AddConst(in.shift/s.order, potential)
	}
	floats.Scale(1/s.lambda, potential)
	return potential
}
