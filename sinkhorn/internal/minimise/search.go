package minimise

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/memory"
)

const (
	// Wolfe's conditions, with the constants usual for quasi-Newton steps.
	enoughFall    = 1e-4
	enoughFlatter = 0.9
	// overshoot is how many times steeper than its start a step may end, uphill, where the value is too flat to judge it.
	overshoot = 3
	// A step grows by so much while none is known to be too long, and after that cuts off between these shares of what is left.
	growth, leastCut, mostCut = 4, 0.1, 0.5
	// maxTrials bounds one search.
	maxTrials = 30
)

// search finds a step that meets Wolfe's conditions, or else takes the plain one.
func (d *descent) search(ctx context.Context) (Point, error) {
	var p pair
	if len(d.pairs) >= max(d.Depth, 1) {
		p, d.pairs = d.pairs[0], d.pairs[1:]
	} else {
		p = pair{step: memory.Floats(len(d.V)), change: memory.Floats(len(d.V))}
	}
	short, long := 0.0, 0.0 // steps known to be too short and too long
	shortSlope, longSlope := d.slope, 0.0
	for trial, t, left := 0, 1.0, d.from.Left; ; trial++ {
		floats.ScaleTo(p.step, t, d.direction)
		// A run must not end on a trial that went astray.
		plain := trial == maxTrials || left == 1 || !(d.slope < 0 && floats.Norm(p.step, 1) < 1e200)
		if plain {
			floats.ScaleTo(p.step, -d.Plain, d.misfit)
			d.pairs = nil
		}
		floats.AddTo(d.V, d.origin, p.step)
		at, err := d.f.Evaluate(ctx)
		if left = at.Left; left == 0 || err != nil {
			return at, err
		}
		slope := d.dot(d.gradient(p.change), d.direction)
		rise, noise := at.Value-d.from.Value, d.from.Noise
		switch {
		case !plain && !(rise <= enoughFall*t*d.slope+noise && (slope < -overshoot*d.slope || rise < -noise)):
			long, longSlope = t, slope
		case !plain && slope < enoughFlatter*d.slope && trial < maxTrials-1:
			short, shortSlope = t, slope
		default:
			d.remember(p)
			return at, nil
		}
		if t *= growth; long > 0 {
			share := leastCut
			if zero := shortSlope / (shortSlope - longSlope); zero > share {
				share = math.Min(zero, mostCut)
			}
			t = short + share*(long-short)
		}
	}
}

// remember takes a step whose change still holds the gradient at its end.
func (d *descent) remember(p pair) {
	d.slopes, p.change = p.change, floats.SubTo(d.slopes, p.change, d.slopes)
	if p.curvature = d.dot(p.step, p.change); p.curvature > 0 {
		d.pairs = append(d.pairs, p)
	}
}
