package barycenter

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/lbfgs"
	"github.com/massdist/massdist/measure"
)

const (
	// historyDepth is how many steps L-BFGS remembers.
	historyDepth = 8
	// lightest is the share of the mass that a point keeps, so that it can come back.
	lightest = 1e-100
	// A step changes no weight by more than this logarithm, since the model is only good for small changes.
	longestLogStep = 2
	// enoughFall is Armijo's share of the fall that the slope promises.
	enoughFall = 1e-4
	// A step that fails is shortened by this factor, at most so many times.
	shortening, shortenings = 0.3, 6
)

// descent moves a cloud of free points downhill, by L-BFGS with a backtracking line search.
// Its vectors hold the coordinates, and then the logarithms of the weights if those are free.
type descent struct {
	*candidate  // the lowest so far
	s           *scorer
	freeWeights bool
	stiffness   float64 // guesses the value's second derivative in a point's log-weight, for each unit of that weight

	slope      []float64 // the gradient at the candidate
	history    *lbfgs.History
	values     []float64 // at the start, and after each step
	stuck      bool      // no step leads lower by more than the divergences' error
	gainAtKink float64   // what is then left to gain, going by the gradients all around
}

func newDescent(ctx context.Context, s *scorer, start *measure.Measure) (*descent, error) {
	c, err := s.score(ctx, start, nil, true)
	if err != nil {
		return nil, err
	}
	d := &descent{s: s, freeWeights: s.freeWeights(), history: lbfgs.New(historyDepth, s.o.Threads)}
	// Weight that is misplaced within a cloud travels about its spread, unless it is cheaper to destroy.
	spread := s.spread()
	d.stiffness = min(s.Eta/2, spread*spread) + 1/s.Lambda
	d.accept(c, d.slopeAt(c))
	return d, nil
}

func (d *descent) steps() int { return len(d.values) - 1 }

// allowed returns the error that the tolerance leaves to the present value.
func (d *descent) allowed() float64 { return d.s.allowed(d.value, d.Mass()) }

// slopeAt returns a candidate's gradient in the descent's own unknowns.
func (d *descent) slopeAt(c *candidate) []float64 {
	slope := slices.Clone(c.gradient.Coords)
	if !d.freeWeights {
		return slope
	}
	var mean float64
	if d.s.balanced() { // the mass is held
		mean = floats.Dot(c.Weights(), c.gradient.Weights) / c.Mass()
	}
	for i, weight := range c.Weights() {
		slope = append(slope, weight*(c.gradient.Weights[i]-mean))
	}
	return slope
}

// precondition multiplies v by a guess at the inverse Hessian. On the slope, it gives each point the way to the
// mean of where the plans send it, less where its own plan does. That is exact for shifted copies of one cloud.
func (d *descent) precondition(v []float64) {
	dim := d.Dim()
	logs := v[len(d.Coords()):]
	// The mass as a whole cannot travel, so η alone prices it.
	mean := floats.Sum(logs) / d.Mass()
	whole := mean / (d.s.Eta/2 + 1/d.s.Lambda)
	for i, weight := range d.Weights() {
		weight = max(weight, lightest*d.Mass())
		floats.Scale(1/(2*weight), v[i*dim:][:dim])
		if d.freeWeights {
			logs[i] = (logs[i]/weight-mean)/d.stiffness + whole
		}
	}
}

// preconditionedSquare returns v times the guess at the inverse Hessian times v.
func (d *descent) preconditionedSquare(v []float64) float64 {
	image := slices.Clone(v)
	d.precondition(image)
	return floats.Dot(v, image)
}

// direction returns the step to the minimum of the L-BFGS model.
func (d *descent) direction() []float64 {
	v := slices.Clone(d.slope)
	coefficients := d.history.FirstLoop(v)
	d.precondition(v)
	if !d.history.Empty() { // the newest step tells the guess's scale
		newest := d.history.Newest()
		floats.Scale(newest.Curvature/d.preconditionedSquare(newest.Change), v)
	}
	d.history.SecondLoop(v, coefficients)
	floats.Scale(-1, v)
	return v
}

// run takes steps until the descent has ended, or has taken so many in all.
func (d *descent) run(ctx context.Context, steps int) error {
	for d.steps() < steps && !d.ended() {
		fell, err := d.searchLine(ctx)
		if err != nil {
			return err
		}
		if !fell && !d.history.Empty() { // the model may be what misleads
			d.history.Forget()
			continue
		}
		if !fell {
			if fell, err = d.leaveKink(ctx); err != nil {
				return err
			}
		}
		if !fell {
			d.stuck = true
			return nil
		}
		residual := d.s.tol * d.remaining() / d.allowed()
		d.s.progress(Progress{Iteration: d.steps(), Lambda: d.s.Lambda, Residual: residual})
	}
	return nil
}

// ended reports whether the descent has settled, or cannot go on.
func (d *descent) ended() bool { return d.settled() || d.stuck || d.failure != nil }

// searchLine tries the model's step, and then shorter ones. It reports whether it has taken one.
func (d *descent) searchLine(ctx context.Context) (fell bool, err error) {
	direction := d.direction()
	if d.steps() == 0 {
		// Far from their places, points would shed weight for no other reason.
		// So the first step only moves them, if that promises enough.
		n := len(d.Coords())
		if promised := -floats.Dot(direction[:n], d.slope[:n]); promised > d.allowed() {
			clear(direction[n:])
		}
	}
	length := 1.0
	for range 1 + shortenings {
		step := floats.ScaleTo(make([]float64, len(direction)), length, direction)
		length *= shortening
		m, err := d.moved(step)
		if err != nil { // the step left the range of doubles
			continue
		}
		promised := -floats.Dot(step, d.slope)
		if !(promised > 0) {
			break
		}
		c, err := d.s.score(ctx, m, d.potentials, true)
		if err != nil {
			return false, err
		}
		if c.failure == nil && c.value <= d.value-enoughFall*promised {
			slope := d.slopeAt(c)
			change := floats.SubTo(d.slope, slope, d.slope)
			d.history.Add(step, change)
			d.accept(c, slope)
			return true, nil
		}
		if promised <= d.error { // a shorter step's fall could not be told from the error
			break
		}
	}
	return false, nil
}

// accept makes a candidate the lowest so far.
func (d *descent) accept(c *candidate, slope []float64) {
	d.candidate = c
	d.slope = slope
	d.values = append(d.values, c.value)
}

// moved returns the measure a step away. It first shortens, in place, the step's changes of weight that are too long.
func (d *descent) moved(step []float64) (*measure.Measure, error) {
	coords := slices.Clone(d.Coords())
	floats.Add(coords, step[:len(coords)])
	weights := slices.Clone(d.Weights())
	if d.freeWeights {
		d.reweigh(weights, step[len(coords):])
	}
	return measure.New(d.Dim(), coords, weights)
}

// reweigh multiplies the present weights by the exponentials of some logs.
func (d *descent) reweigh(weights, logs []float64) {
	var growth float64 // of the mass, to first order
	for i := range logs {
		growth += logs[i] * weights[i] / d.Mass()
		logs[i] = min(max(logs[i], -longestLogStep), longestLogStep)
		weights[i] = max(weights[i]*math.Exp(logs[i]), lightest*d.Mass())
	}
	// The mass follows the step to first order only. A large η would punish the rest, and keep every step short.
	mass := d.Mass() * math.Exp(growth)
	if d.s.balanced() {
		mass = d.s.Measures[0].Mass()
	}
	floats.Scale(mass/floats.SumCompensated(weights), weights)
}

const (
	// fewestSteps is over how many steps, at least, the gain is measured.
	fewestSteps = 3
	// flatness is the most by which the preconditioner is taken to overrate the curvature.
	flatness = 100
)

// remaining estimates how much lower the value could go. If the excess falls like 1/steps or faster,
// it is at most the gain of the latter half of the steps. A slope that is all but level says so sooner.
func (d *descent) remaining() float64 {
	if d.stuck {
		return d.gainAtKink
	}
	promised := d.preconditionedSquare(d.slope) / 2
	remaining := flatness * promised
	if n := d.steps(); n > fewestSteps {
		recentGain := d.values[n-max(fewestSteps, n/2)] - d.value
		remaining = min(remaining, max(promised, recentGain))
	}
	return min(remaining, math.Abs(d.value)) // no divergence is negative
}

// settled reports whether the value is within the tolerance of a minimum.
func (d *descent) settled() bool { return d.remaining()+d.error <= d.allowed() }
