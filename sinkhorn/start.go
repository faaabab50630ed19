package sinkhorn

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/logsum"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/tree"
)

const (
	// lambdaStep is the factor between automatic values of λ.
	lambdaStep = 4
	// roughly is the residual at which a stage hands over to a larger λ.
	roughly = 2e-3
	// prelude limits the sweeps of an automatic stage before the last.
	prelude = 150
	// fewPoints is where a coarser cloud would save less than it costs.
	fewPoints = 400
)

// cross solves the problem between the two measures, by way of easier ones.
func (s *solver) cross(ctx context.Context) (st *stage, err error) {
	defer func() {
		if err != nil {
			st.close()
		}
	}()
	// advance hands the potentials on to new clouds or a new λ, and iterates there.
	advance := func(x, y *cloud, lambda float64, g goal) error {
		next := s.newStage(x, y, lambda)
		if next.counted { // the last stage needs one sweep
			if g.sweeps = min(g.sweeps, s.MaxIter-s.iterations-1); g.value != nil {
				g.sweeps++
			} else if g.sweeps < 1 {
				return nil
			}
		}
		err := next.inherit(ctx, st, g)
		if st.close(); err != nil {
			return err
		}
		st = next
		return st.iterate(ctx, g)
	}
	coarse := s.Start == StartCoarse && s.Gamma == nil && s.Schedule == nil
	for _, lambda := range s.schedule(coarse) {
		x, y, g := s.x, s.y, goal{residual: max(s.tol, roughly), sweeps: s.MaxIter}
		if coarse {
			// The kernel hardly tells the points of such a cell apart.
			// Failing that, larger cells still give a start.
			side := tree.PowerOfTwo(0.7 * math.Pow(lambda, -1/s.r))
			if x, y, err = s.coarsen(ctx, side, 3); err == nil && x == s.x && y == s.y {
				x, y, err = s.coarsen(ctx, 2*side, 6)
			}
			if err != nil {
				return st, err
			}
			g.sweeps = prelude
		}
		if lambda < s.lambda || x != s.x || y != s.y {
			if err := advance(x, y, lambda, g); err != nil {
				return st, err
			}
		}
	}
	if side := s.finestSide(); coarse && st != nil && !st.counted && side > 0 {
		x, y, err := s.coarsen(ctx, side, finest)
		if err != nil {
			return st, err
		}
		if x.N+y.N > 2*(st.x.N+st.y.N) {
			// Going further would only fit what the cells have blurred.
			blur := 1e-3 * s.lambda * math.Pow(side, s.r)
			if err := advance(x, y, s.lambda, goal{residual: max(s.tol/2, min(blur, roughly)), sweeps: prelude}); err != nil {
				return st, err
			}
		}
	}
	err = advance(s.x, s.y, s.lambda, goal{s.tol, s.MaxIter, func(v scalars) float64 { return s.tol * v.value }})
	return st, err
}

// schedule lists the values of λ to solve for, the problem's last.
func (s *solver) schedule(automatic bool) []float64 {
	lambdas := slices.DeleteFunc(slices.Clone(s.Schedule), func(lambda float64) bool { return lambda >= s.lambda })
	if automatic {
		// The iteration is quick where the kernel spans the data, or where a marginal is soft.
		easy := max(20/s.typicalCost(s.x, s.y), 8/min(s.etaX, s.etaY))
		for lambda := s.lambda; lambda > easy && len(lambdas) < 40; {
			lambda /= lambdaStep
			lambdas = append(lambdas, lambda)
		}
		slices.Reverse(lambdas)
	}
	return append(lambdas, s.lambda)
}

// coarsen merges the points of each cell, on each side that this shrinks by the factor.
func (s *solver) coarsen(ctx context.Context, side float64, factor int) (x, y *cloud, err error) {
	clouds := [2]*cloud{s.x, s.y}
	err = par.For(ctx, s.o.Threads, 2, func(_, i int) (err error) {
		if c := clouds[i]; c.N > fewPoints {
			clouds[i], err = c.coarsen(ctx, s.o.Threads, side, c.N/factor)
		}
		return err
	})
	return clouds[0], clouds[1], err
}

// finest is how much smaller the last coarse problem is than the real one, at least.
const finest = 24

// finestSide returns the smallest cell that shrinks the larger cloud so much, or 0.
func (s *solver) finestSide() (best float64) {
	c := s.x
	if s.y.N > c.N {
		c = s.y
	}
	side := tree.PowerOfTwo(0.35 * math.Pow(s.lambda, -1/s.r))
	for ; c.Dim <= 3 && side > tree.MinSide && s.lambda*math.Pow(side, s.r) > s.tol && c.cells(side, c.N/finest) != nil; side /= 2 {
		best = side
	}
	return best
}

// inherit sets v from the stage before, or from the caller's start, and prepares the sums.
func (st *stage) inherit(ctx context.Context, from *stage, g goal) error {
	st.finalTol = g.residual / 4
	if from == nil {
		tol := st.roughTol()
		if st.Gamma != nil {
			tol = st.finalTol
		}
		st.setSums(tol)
		return st.begin(ctx)
	}
	s := from.scalars()
	if share := st.lambda * s.value / math.Exp(s.logMass); g.value != nil && share > 0 && share < 1 {
		st.finalTol *= share
	}
	tol := st.roughTol()
	if from.lambda == st.lambda && from.blur() < 0.03 { // this start is already good
		tol = st.finalTol
	}
	st.setSums(tol)
	if from.y == st.y {
		copy(st.v, from.v)
	} else {
		f := from.logWeights(from.x, -damping(from.rhoX), from.rows)
		if err := from.halfStep(ctx, st.v, from.x.Tree, st.y.Tree, f, max(tol, min(1e-3*from.blur(), 1e-4))); err != nil {
			return err
		}
		floats.Scale(-damping(from.rhoY), st.v)
	}
	floats.Scale(st.lambda/from.lambda, st.v)
	st.constant = from.constant * st.lambda / from.lambda
	return nil
}

// roughTol returns the tolerance for the sums of the first sweeps.
func (st *stage) roughTol() float64 {
	const rough = 2e-5
	if st.Plain || st.finalTol > rough/8 || st.x.N*st.y.N < 100_000 {
		return st.finalTol
	}
	return rough
}

// blur returns λ times the cost across a cell of the coarse clouds.
func (st *stage) blur() float64 { return st.lambda * math.Pow(max(st.x.cell, st.y.cell), st.r) }

// halfStep takes one log-sum between any points.
func (st *stage) halfStep(ctx context.Context, dst []float64, from, to *tree.Tree, f []float64, tol float64) error {
	o := st.o
	o.Bandwidth, o.Cutoff = 0, 0
	sum := logsum.New(simd.Gibbs{Lambda: st.lambda, R: st.r, Tol: tol}, from, to, o)
	defer sum.Close()
	return sum.Apply(ctx, logsum.Rows{Log: dst}, f)
}

// begin sets v from the caller's start.
func (st *stage) begin(ctx context.Context) (err error) {
	switch {
	case st.Gamma != nil && st.swapped: // the caller's γ is on x
		u := st.rows
		st.x.eachKept(func(i int, at int32) { u[at] = st.lambda * st.Gamma[i] })
		err = st.halfStep(ctx, st.v, st.x.Tree, st.y.Tree, st.logWeights(st.x, 1, u), st.tol/4)
		floats.AddConst(math.Log(st.x.mass), st.v)
		floats.Scale(-damping(st.rhoY), st.v)
	case st.Gamma != nil:
		st.y.eachKept(func(j int, at int32) { st.v[at] = st.lambda * st.Gamma[j] })
	case st.Start == StartProduct && st.Plain:
		var scale float64
		scale, err = st.productScale(ctx)
		st.constant = st.lambda * scale
	}
	return err
}
