// Package quadrature solves a problem with a wide blur on Chebyshev nodes, in place of its points.
//
// The potentials are as smooth as the Gaussian kernel. So each cloud's weights are condensed once onto nodes that
// keep its moments, the whole problem is solved there, and the potential is interpolated back. That start is mostly
// within the tolerance already. It proves nothing: a sweep over all the points must follow.
//
// Some of the nodes' weights are negative, so a sum that is small beside its terms can come out negative too.
// The nodes then give no start.
package quadrature

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
	"github.com/massdist/massdist/sinkhorn/internal/minimise"
)

const (
	// residualShare of the tolerance is left by the solve on the nodes.
	residualShare = 0.05
	// usefulResidual is about what coarse clouds leave at best. A solve that ends below it is worth more than those.
	usefulResidual = 1e-4
	// mostSweeps bounds that solve, and mostStalled those of its sweeps in a row that make no progress.
	mostSweeps, mostStalled = 300, 20
	// mixDepth is how many steps Anderson's method remembers.
	mixDepth = 12
)

// errNotPositive ends a solve in which a sum has come out as no positive number.
var errNotPositive = errors.New("a sum over the nodes is not positive")

// Solve returns v at the points of Y, whose residual should be within tol, and the objective J of package dual.
// It returns a nil v where the nodes would be too slow, or not accurate. Stiffness is about the condition number.
func Solve(ctx context.Context, t *dual.Terms, tol, stiffness float64) (v []float64, objective float64, err error) {
	d, sweeps := choose(t, tol, stiffness)
	if sweeps == 0 {
		return nil, 0, nil
	}
	p, err := newProblem(ctx, t, d)
	if err != nil {
		return nil, 0, err
	}
	p.goal = residualShare * tol
	p.at.Left = min(sweeps, mostSweeps)
	err = p.solve(ctx)
	if errors.Is(err, errNotPositive) {
		return nil, 0, nil
	}
	if err != nil || p.at.Residual > max(tol, usefulResidual) {
		return nil, 0, err
	}
	v = memory.Floats(t.Y.N)
	if err := p.y.interpolate(ctx, t.Threads, v, p.V); err != nil {
		return nil, 0, err
	}
	return v, p.at.Value, nil
}

// problem is that of package dual, between two grids.
type problem struct {
	*dual.Terms
	minimise.Vectors
	x, y     *grid
	toX, toY *gauss

	rows, columns []float64 // the log-sums
	terms         []float64 // room for either side's

	goal float64 // the residual at which to stop
	best float64 // the least residual so far
	at   minimise.Point
}

func newProblem(ctx context.Context, t *dual.Terms, d design) (p *problem, err error) {
	p = &problem{Terms: t, best: math.Inf(1)}
	if p.y, err = newGrid(ctx, t.Threads, t.Y, d); err != nil {
		return nil, err
	}
	p.x = p.y
	if !t.Symmetric() {
		if p.x, err = newGrid(ctx, t.Threads, t.X, d); err != nil {
			return nil, err
		}
	}
	s := newScratch(t.Threads, p.x, p.y)
	p.toX = newGauss(p.y, p.x, t.Lambda, s)
	p.toY = newGauss(p.x, p.y, t.Lambda, s)
	n, m := len(p.x.weights), len(p.y.weights)
	p.rows = make([]float64, n)
	p.columns = make([]float64, m)
	p.terms = make([]float64, max(n, m))
	p.Vectors = minimise.Vectors{
		V:       make([]float64, m),
		Misfit:  make([]float64, m),
		Weight:  make([]float64, m),
		Plain:   t.PlainStep(),
		Threads: t.Threads,
	}
	return p, nil
}

// solve mixes plain steps, and begins afresh wherever the mixing falters.
func (p *problem) solve(ctx context.Context) error {
	at, err := p.Evaluate(ctx)
	for err == nil && at.Left > 0 {
		at, err = minimise.Anderson(ctx, p, &p.Vectors, at, mixDepth, mostSweeps)
	}
	return err
}

// Evaluate is a sweep. It implements minimise.Objective.
func (p *problem) Evaluate(ctx context.Context) (minimise.Point, error) {
	floats.AddConst(p.softmax(p.y, -1, p.V, p.RhoY()), p.V)
	p.logSums(p.rows, p.toX, 1, p.V)
	var logMass float64
	if p.Symmetric() {
		copy(p.columns, p.rows)
		logMass = p.softmax(p.y, 1, floats.AddTo(p.Misfit, p.V, p.rows), 1)
		p.at.Value = logMass
	} else {
		p.at.Value = p.softmax(p.x, 1, p.rows, 1+p.RhoX())
		logMass = p.at.Value / (1 + p.RhoX())
		p.logSums(p.columns, p.toY, -dual.Damping(p.RhoX()), p.rows)
	}
	p.at.Residual = p.compare(logMass)
	if total := p.at.Residual + p.at.Value; math.IsNaN(total) || math.IsInf(total, 0) {
		return p.at, errNotPositive
	}
	p.count()
	return p.at, ctx.Err()
}

// count records a sweep, and ends the solve if it is done or stuck.
func (p *problem) count() {
	const valueRounding = 1e-13
	p.at.Noise = valueRounding * (1 + math.Abs(p.at.Value))
	p.at.Left--
	p.at.Stalled++
	if p.at.Residual < p.best {
		p.best = p.at.Residual
		p.at.Stalled = 0
	}
	if p.at.Residual <= p.goal || p.at.Stalled > mostStalled {
		p.at.Left = 0
	}
}

// logSums sets dst to the log-sums of the nodes' weights times exp(scale·potential).
// A sum that is not positive gives −Inf.
func (p *problem) logSums(dst []float64, sum *gauss, scale float64, potential []float64) {
	terms := p.terms[:len(potential)]
	floats.ScaleTo(terms, scale, potential)
	top := simd.Max(terms)
	par.Range(p.Terms.Threads, len(terms), func(lo, hi int) {
		simd.Exp(terms[lo:hi], terms[lo:hi], 1, -top)
		floats.Mul(terms[lo:hi], sum.from.weights[lo:hi])
	})
	sum.apply(dst, terms)
	par.Range(p.Terms.Threads, len(dst), func(lo, hi int) {
		simd.Log(dst[lo:hi], dst[lo:hi])
		floats.AddConst(top, dst[lo:hi])
	})
}

// softmax returns T·log Σ w exp(sign·x/T) for a grid's weights w and the temperature T. At T = ∞ that is the mean.
func (p *problem) softmax(g *grid, sign float64, x []float64, temperature float64) float64 {
	mean := sign * floats.Dot(g.weights, x)
	if math.IsInf(temperature, 1) {
		return mean
	}
	excess := par.Sum(p.Terms.Threads, len(x), func(_, lo, hi int) float64 {
		simd.Expm1(p.terms[lo:hi], x[lo:hi], sign/temperature, -mean/temperature)
		return floats.Dot(g.weights[lo:hi], p.terms[lo:hi])
	})
	return mean + temperature*math.Log1p(excess)
}

// compare sets the misfit and the weight of each node, and returns about the residual.
func (p *problem) compare(logMass float64) (residual float64) {
	softness := 1 / p.RhoY()
	return par.Sum(p.Terms.Threads, len(p.V), func(_, lo, hi int) (residual float64) {
		simd.Exp(p.Weight[lo:hi], p.V[lo:hi], -softness, 0)
		for j := lo; j < hi; j++ {
			wanted := p.Weight[j] * math.Abs(p.y.weights[j])
			p.Misfit[j] = p.V[j]*(1+softness) + p.columns[j] - logMass
			p.Weight[j] = 2 * wanted
			residual += wanted * math.Abs(p.Misfit[j])
		}
		return residual
	})
}
