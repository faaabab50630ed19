package minimise

import (
	"context"

	"gonum.org/v1/gonum/floats"
)

const (
	// Wolfe's conditions, with the constants usual for quasi-Newton steps.
	enoughFall    = 1e-4
	enoughFlatter = 0.9
	// overshoot is how many times steeper than at its start a step may end, uphill.
	// It decides where the value changes by less than its noise.
	overshoot = 3
	// growth is the factor by which a step grows while none is known to be too long.
	growth = 4
	// After that, the next trial lies between these shares of the way through the bracket.
	leastCut, mostCut = 0.1, 0.5
	// narrow is the ratio of a bracket's ends at which it is not worth another sweep.
	narrow = 1.3
	// longestStep keeps the potentials far from overflow.
	longestStep = 1e200
	// maxTrials bounds one search.
	maxTrials = 30
)

// search finds a step that meets Wolfe's conditions, or else takes the plain one.
func (d *descent) search(ctx context.Context) (Point, error) {
	step, gradient := d.history.Room(len(d.V))
	b := bracket{shortSlope: d.slope}
	length := 1.0
	left := d.from.Left
	for trial := 0; ; trial++ {
		floats.ScaleTo(step, length, d.direction)
		usable := d.slope < 0 && floats.Norm(step, 1) < longestStep
		lastChance := trial == maxTrials || left == 1 // a run must not end on a trial that went uphill
		plain := lastChance || !usable
		if plain {
			floats.ScaleTo(step, -d.Plain, d.misfit)
			d.history.Forget()
		}
		floats.AddTo(d.V, d.origin, step)
		at, err := d.f.Evaluate(ctx)
		left = at.Left
		if left == 0 || err != nil {
			return at, err
		}
		slope := d.dot(d.gradient(gradient), d.direction)
		// A jump has its own right length, and a longer one would only overshoot.
		mayGrow := !d.jumps && trial < maxTrials-1 && !b.narrowAbove(length)
		tooShort := mayGrow && slope < enoughFlatter*d.slope
		switch {
		case !plain && d.tooLong(length, at.Value, slope):
			b.long, b.longSlope = length, slope
		case !plain && tooShort:
			b.short, b.shortSlope = length, slope
		default:
			d.accept(step, gradient)
			return at, nil
		}
		length = b.next()
	}
}

// tooLong reports whether a step of some length has gone too far, by the value and the slope at its end.
func (d *descent) tooLong(length, value, slope float64) bool {
	rise := value - d.from.Value
	noise := d.from.Noise
	fellEnough := rise <= enoughFall*length*d.slope+noise
	clearlyFell := rise < -noise
	endsGently := slope < -overshoot*d.slope
	acceptable := fellEnough && (clearlyFell || endsGently)
	return !acceptable
}

// bracket is the longest step that is known to be too short, and the shortest that is too long, or 0.
type bracket struct {
	short, shortSlope float64
	long, longSlope   float64
}

// narrowAbove reports whether a step that is hardly longer than this one is known to be too long.
func (b *bracket) narrowAbove(length float64) bool { return b.long > 0 && b.long < narrow*length }

// next returns the length to try: about where the slope is 0, if it is linear in between.
func (b *bracket) next() float64 {
	if b.long == 0 {
		return growth * b.short
	}
	share := leastCut
	if zero := b.shortSlope / (b.shortSlope - b.longSlope); zero > share {
		share = min(zero, mostCut)
	}
	return b.short + share*(b.long-b.short)
}

// accept takes over a step, and the gradient at its end.
func (d *descent) accept(step, gradient []float64) {
	if d.Capped { // the evaluation may have cut it short
		floats.SubTo(step, d.V, d.origin)
	}
	change := floats.SubTo(d.slopes, gradient, d.slopes)
	d.slopes = gradient
	if !d.jumps {
		d.history.Add(step, change)
	}
}
