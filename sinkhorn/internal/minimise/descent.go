package minimise

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
)

// Curvature knows more of the Hessian than the plain step does.
type Curvature interface {
	// Update takes in the last evaluation. It reports whether the next correction leaps to where the
	// curvature is another. Neither the steps before such a leap nor the leap itself tell of the Hessian there.
	Update(ctx context.Context) (leaps bool, err error)
	// Correct adds to dst how far the inverse Hessian at the last evaluation, times a gradient, exceeds the plain step's.
	Correct(ctx context.Context, dst, gradient []float64) error
}

// Descent is L-BFGS (Nocedal, 1980) with a line search. It goes down at every
// step, as the plain iteration does, and so converges wherever that does.
//
// gonum's own cannot take a preconditioner, and judges steps by the value alone,
// which near the optimum changes by less than its rounding.
type Descent struct {
	// Curvature makes its first step Newton's. Without it, that is the plain step.
	Curvature Curvature
	Depth     int // how many steps it remembers
	Patience  int // it gives up after so many evaluations without progress
}

type descent struct {
	Descent
	*Vectors
	f     Objective
	pairs []pair // the newest last

	// The last accepted point, and the direction from it.
	from                            Point
	origin, misfit, slopes, scratch []float64
	direction                       []float64
	slope                           float64 // of the value along it
	leaps                           bool
}

// pair is a step, and the change of the gradient over it.
type pair struct {
	step, change []float64
	curvature    float64
}

// Run starts from an evaluated point, and ends at one.
func (settings Descent) Run(ctx context.Context, f Objective, s *Vectors, at Point) (_ Point, err error) {
	if at.Left == 0 {
		return at, nil
	}
	n := len(s.V)
	d := &descent{
		Descent: settings, Vectors: s, f: f, slopes: s.gradient(memory.Floats(n)),
		origin: memory.Floats(n), misfit: memory.Floats(n), scratch: memory.Floats(n), direction: memory.Floats(n),
	}
	for start := at; at.Left > 0 && min(at.Stalled, start.Left-at.Left) < d.Patience; {
		d.from = at
		copy(d.origin, s.V)
		copy(d.misfit, s.Misfit)
		if err := d.findDirection(ctx); err != nil {
			return at, err
		}
		if at, err = d.search(ctx); err != nil {
			return at, err
		}
	}
	return at, nil
}

// findDirection forgets the remembered steps where they mislead.
func (d *descent) findDirection(ctx context.Context) (err error) {
	if d.Curvature != nil {
		if d.leaps, err = d.Curvature.Update(ctx); err != nil {
			return err
		}
	}
	if d.leaps {
		d.pairs = nil
	}
	if err := d.aim(ctx); err != nil || d.slope < 0 || len(d.pairs) == 0 {
		return err
	}
	d.pairs = nil
	return d.aim(ctx)
}

func (d *descent) dot(a, b []float64) float64 {
	return par.Sum(d.Threads, len(a), func(_, lo, hi int) float64 { return floats.Dot(a[lo:hi], b[lo:hi]) })
}

func (d *descent) addScaled(dst []float64, scale float64, x []float64) {
	par.Range(d.Threads, len(x), func(lo, hi int) { floats.AddScaled(dst[lo:hi], scale, x[lo:hi]) })
}

// aim is the two-loop recursion.
func (d *descent) aim(ctx context.Context) error {
	rest, shares := d.scratch, make([]float64, len(d.pairs))
	copy(rest, d.slopes)
	for k, p := range slices.Backward(d.pairs) {
		shares[k] = d.dot(p.step, rest) / p.curvature
		d.addScaled(rest, -shares[k], p.change)
	}
	d.stepPlainly(rest)
	if d.Curvature != nil {
		if err := d.Curvature.Correct(ctx, d.direction, rest); err != nil {
			return err
		}
	}
	for k, p := range d.pairs {
		d.addScaled(d.direction, shares[k]-d.dot(p.change, d.direction)/p.curvature, p.step)
	}
	floats.Scale(-1, d.direction)
	if d.IgnoresConstant { // which would turn the error in the gradient's sum into a slope
		floats.AddConst(-d.dot(d.Weight, d.direction)/2, d.direction)
	}
	d.slope = d.dot(d.slopes, d.direction)
	return nil
}

const (
	// linearMisfit is the misfit up to which the two masses' logarithmic mean is their mean, to a thousandth.
	linearMisfit = 0.1
	// formerMass is the share of a remembered change in its gradient that a point is taken to weigh at least.
	// One that had far more mass a moment ago must not be thrown as far as its present mass suggests.
	formerMass = 0.2
	// longestPlain is the most times that the plain step is lengthened by what the last step showed.
	longestPlain = 4
)

// stepPlainly sets the direction to minus the plain step for a gradient, which
// divides it by the logarithmic mean of both masses. The true gradient's part
// comes from the misfit, which holds for masses that are too small for a double.
func (d *descent) stepPlainly(gradient []float64) {
	norm := par.Sum(d.Threads, len(gradient), func(_, lo, hi int) (norm float64) {
		for j := lo; j < hi; j++ {
			e, mass, change := d.Misfit[j], d.Weight[j]/2, 0.0
			if math.Abs(e) > linearMisfit {
				mass = d.slopes[j] / e
			}
			for k := range d.pairs {
				if change = d.pairs[k].change[j]; formerMass*math.Abs(change) > mass {
					mass = formerMass * math.Abs(change)
				}
			}
			inverse := 1 / (mass + 1e-300)
			d.direction[j], norm = e+(gradient[j]-d.slopes[j])*inverse, norm+change*inverse*change
		}
		return norm
	})
	length := d.Plain
	if len(d.pairs) > 0 && d.Curvature == nil {
		length = min(max(d.pairs[len(d.pairs)-1].curvature/norm, d.Plain), longestPlain*d.Plain)
	}
	floats.Scale(length, d.direction)
}
