package barycenter

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/barycenter/internal/descent"
	"github.com/massdist/massdist/measure"
)

// walk moves free points downhill. Its vectors hold the coordinates, and then the logarithms of the weights if those are free.
type walk struct {
	*candidate // the lowest so far
	s          *scorer
	free       bool
	stiffness  float64 // guesses the value's second derivative in a point's log-weight, for each unit of that weight

	slope      []float64
	history    descent.History
	values     []float64 // at the start, and after each step
	stuck      bool      // no step leads lower by more than the divergences' error
	gainAtKink float64   // what is then left to gain, going by the gradients all around
}

func newWalk(ctx context.Context, s *scorer, start *measure.Measure) (*walk, error) {
	c, err := s.score(ctx, start, nil, true)
	if err != nil {
		return nil, err
	}
	// Weight that is misplaced within a cloud travels about its spread, unless it is cheaper to destroy.
	w := &walk{candidate: c, s: s, free: s.freeWeights(), stiffness: min(s.Eta/2, math.Pow(s.spread(), 2)) + 1/s.Lambda, values: []float64{c.value}}
	w.slope = w.slopeAt(c)
	return w, nil
}

func (w *walk) steps() int { return len(w.values) - 1 }

func (w *walk) slopeAt(c *candidate) []float64 {
	slope := slices.Clone(c.gradient.Coords)
	if !w.free {
		return slope
	}
	var mean float64
	if w.s.balanced() { // the mass is held
		mean = floats.Dot(c.Weights(), c.gradient.Weights) / c.Mass()
	}
	for i, weight := range c.Weights() {
		slope = append(slope, weight*(c.gradient.Weights[i]-mean))
	}
	return slope
}

// guess multiplies v by a guess at the inverse Hessian. On the slope, it gives each point the
// way to the mean of where the plans send it, less where its own plan does: exact for shifted copies.
func (w *walk) guess(v []float64) {
	dim, logs := w.Dim(), v[len(w.Coords()):]
	// The mass as a whole cannot travel, so η alone prices it.
	mean := floats.Sum(logs) / w.Mass()
	whole := mean / (w.s.Eta/2 + 1/w.s.Lambda)
	for i, weight := range w.Weights() {
		weight = max(weight, lightest*w.Mass())
		floats.Scale(1/(2*weight), v[i*dim:][:dim])
		if w.free {
			logs[i] = (logs[i]/weight-mean)/w.stiffness + whole
		}
	}
}

const (
	// lightest is the share of the mass that a point keeps, so that it can come back.
	lightest = 1e-100
	// A step changes no weight by more than this logarithm, since the model is only good for small changes.
	longestLogStep = 2
	// enoughFall is Armijo's share of the fall that the slope promises.
	enoughFall = 1e-4
	// A step that fails is shortened by this factor, at most so many times.
	shortening, shortenings = 0.3, 6
)

// run takes steps until the walk has settled or has taken so many.
func (w *walk) run(ctx context.Context, steps int) error {
	for w.steps() < steps && !w.settled() && !w.stuck && w.failure == nil {
		fell, err := w.step(ctx)
		if err != nil {
			return err
		}
		if !fell && w.history.Len() > 0 { // the model may be what misleads
			w.history = descent.History{}
			continue
		}
		if !fell {
			if fell, err = w.leaveKink(ctx); err != nil {
				return err
			}
		}
		if !fell {
			w.stuck = true
			break
		}
		w.s.progress(Progress{Iteration: w.steps(), Lambda: w.s.Lambda, Residual: w.s.tol * w.remaining() / w.s.allowed(w.value, w.Mass())})
	}
	return nil
}

// step tries the model's step, and then shorter ones.
func (w *walk) step(ctx context.Context) (fell bool, err error) {
	direction := w.history.Direction(w.slope, w.guess)
	// Far from their places, points would shed weight for no other reason. So they first move, if that promises enough.
	if n := len(w.Coords()); w.steps() == 0 && floats.Dot(direction[:n], w.slope[:n]) < -w.s.allowed(w.value, w.Mass()) {
		clear(direction[n:])
	}
	for length, tries := 1.0, 0; tries <= shortenings; length, tries = length*shortening, tries+1 {
		step := floats.ScaleTo(make([]float64, len(direction)), length, direction)
		m, err := w.moved(step)
		promised := -floats.Dot(step, w.slope)
		if err != nil { // the step left the range of doubles
			continue
		} else if !(promised > 0) {
			break
		}
		c, err := w.s.score(ctx, m, w.potentials, true)
		if err != nil {
			return false, err
		}
		if c.failure == nil && c.value <= w.value-enoughFall*promised {
			slope := w.slopeAt(c)
			w.history.Add(step, floats.SubTo(w.slope, slope, w.slope))
			w.take(c, slope)
			return true, nil
		}
		if promised <= w.error {
			break
		}
	}
	return false, nil
}

// take makes a candidate the lowest so far.
func (w *walk) take(c *candidate, slope []float64) {
	w.candidate, w.slope = c, slope
	w.values = append(w.values, c.value)
}

// moved returns the measure a step away. It first shortens the step's changes of weight that are too long.
func (w *walk) moved(step []float64) (*measure.Measure, error) {
	coords, weights := slices.Clone(w.Coords()), slices.Clone(w.Weights())
	floats.Add(coords, step[:len(coords)])
	logs := step[len(coords):]
	var growth float64
	for i := range logs {
		growth += logs[i] * weights[i] / w.Mass()
	}
	for i := range logs {
		logs[i] = min(max(logs[i], -longestLogStep), longestLogStep)
		weights[i] = max(weights[i]*math.Exp(logs[i]), lightest*w.Mass())
	}
	if w.free {
		// The mass follows the step to first order only. A large η would punish the rest, and keep every step short.
		mass := w.Mass() * math.Exp(growth)
		if w.s.balanced() {
			mass = w.s.Measures[0].Mass()
		}
		floats.Scale(mass/floats.SumCompensated(weights), weights)
	}
	return measure.New(w.Dim(), coords, weights)
}

const (
	// fewestSteps is over how many steps, at least, the gain is measured.
	fewestSteps = 3
	// flatness is the most by which the guess is taken to overrate the curvature.
	flatness = 100
)

// remaining estimates how much lower the value could go. If the excess falls like 1/steps or faster,
// it is at most the gain of the latter half of the steps. A slope that is all but level says so sooner.
func (w *walk) remaining() float64 {
	if w.stuck {
		return w.gainAtKink
	}
	guessed := slices.Clone(w.slope)
	w.guess(guessed)
	promised := floats.Dot(guessed, w.slope) / 2
	remaining := flatness * promised
	if n := w.steps(); n > fewestSteps {
		remaining = min(remaining, max(promised, w.values[n-max(fewestSteps, n/2)]-w.value))
	}
	return min(remaining, math.Abs(w.value)) // no divergence is negative
}

// settled reports whether the value is within the tolerance of a minimum.
func (w *walk) settled() bool { return w.remaining()+w.error <= w.s.allowed(w.value, w.Mass()) }
