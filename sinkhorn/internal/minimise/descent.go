package minimise

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/lbfgs"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
)

// Curvature knows more of the Hessian than the plain step does.
type Curvature interface {
	// Update takes in the last evaluation. It reports whether the next correction jumps to where the Hessian is
	// quite different. Neither the steps before such a jump nor the jump itself are then worth remembering.
	Update(ctx context.Context) (jumps bool, err error)
	// Correct adds to dst the inverse Hessian times a gradient, less the part of that which the plain step gives.
	// The Hessian is that of the last evaluation.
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

// descent is the state of one run.
type descent struct {
	Descent
	*Vectors
	f       Objective
	history *lbfgs.History

	// The last accepted point, with its V, its misfit and its gradient.
	from                   Point
	origin, misfit, slopes []float64

	direction []float64 // from there
	slope     float64   // of the value along the direction
	jumps     bool      // as Curvature.Update said of it
	scratch   []float64
}

// Run starts from an evaluated point, and ends at one.
func (settings Descent) Run(ctx context.Context, f Objective, s *Vectors, at Point) (_ Point, err error) {
	if at.Left == 0 {
		return at, nil
	}
	n := len(s.V)
	d := &descent{
		Descent:   settings,
		Vectors:   s,
		f:         f,
		history:   lbfgs.New(settings.Depth, s.Threads),
		origin:    memory.Floats(n),
		misfit:    memory.Floats(n),
		slopes:    s.gradient(memory.Floats(n)),
		direction: memory.Floats(n),
		scratch:   memory.Floats(n),
	}
	leftAtStart := at.Left
	for at.Left > 0 {
		stalled := min(at.Stalled, leftAtStart-at.Left) // an earlier minimiser's stall does not count
		if stalled >= d.Patience {
			break
		}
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

// settledResidual is about where the points that are held at the cap stop changing, on scans.
const settledResidual = 1e-3

// findDirection sets the direction and its slope. It forgets the remembered steps where they mislead.
func (d *descent) findDirection(ctx context.Context) (err error) {
	if d.Curvature != nil {
		if d.jumps, err = d.Curvature.Update(ctx); err != nil {
			return err
		}
	}
	// While points still come to the cap and leave it, the remembered steps are those of another Hessian.
	unsettled := d.Capped && d.Curvature != nil && d.from.Residual > settledResidual
	if d.jumps || unsettled {
		d.history.Forget()
	}
	if err := d.modelDirection(ctx); err != nil {
		return err
	}
	if d.slope < 0 || d.history.Empty() {
		return nil
	}
	d.history.Forget() // it has led uphill
	return d.modelDirection(ctx)
}

// modelDirection sets the direction to the minimum of the L-BFGS model.
// The first guess at the inverse Hessian is the plain step, with the Curvature's correction if there is one.
func (d *descent) modelDirection(ctx context.Context) error {
	rest := d.scratch
	copy(rest, d.slopes)
	coefficients := d.history.FirstLoop(rest)
	d.stepPlainly(rest)
	if d.Curvature != nil {
		if err := d.Curvature.Correct(ctx, d.direction, rest); err != nil {
			return err
		}
	}
	d.history.SecondLoop(d.direction, coefficients)
	floats.Scale(-1, d.direction)
	if d.IgnoresConstant { // a constant in the direction would turn the error in the gradient's sum into a slope
		floats.AddConst(-d.dot(d.Weight, d.direction)/2, d.direction)
	}
	for j := 0; d.Capped && j < len(d.direction); j++ {
		if d.misfit[j] == d.origin[j] { // it is held at the cap
			d.direction[j] = -d.origin[j]
		}
	}
	d.slope = d.dot(d.slopes, d.direction)
	return nil
}

func (d *descent) dot(a, b []float64) float64 {
	return par.Sum(d.Threads, len(a), func(_, lo, hi int) float64 { return floats.Dot(a[lo:hi], b[lo:hi]) })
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
	pairs := d.history.Pairs()
	// The squared norm of the newest change in the gradient, each point's divided by its mass.
	norm := par.Sum(d.Threads, len(gradient), func(_, lo, hi int) (norm float64) {
		for j := lo; j < hi; j++ {
			misfit := d.Misfit[j]
			mass := d.Weight[j] / 2
			if math.Abs(misfit) > linearMisfit {
				mass = d.slopes[j] / misfit
			}
			var change float64 // ends as the newest
			for k := range pairs {
				change = pairs[k].Change[j]
				if least := formerMass * math.Abs(change); least > mass {
					mass = least
				}
			}
			inverse := 1 / (mass + 1e-300)
			d.direction[j] = misfit + (gradient[j]-d.slopes[j])*inverse
			norm += change * inverse * change
		}
		return norm
	})
	length := d.Plain
	if !d.history.Empty() && d.Curvature == nil { // the usual scaling of L-BFGS, within bounds
		length = min(max(d.history.Newest().Curvature/norm, d.Plain), longestPlain*d.Plain)
	}
	floats.Scale(length, d.direction)
}
