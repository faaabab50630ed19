package minimise

import (
	"context"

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
	// narrow is the ratio of a bracket's ends at which it is not worth another sweep.
	narrow = 1.3
	// longestStep keeps the potentials far from overflow.
	longestStep = 1e200
	// maxTrials bounds one search.
	maxTrials = 30
)

// search finds a step that meets Wolfe's conditions, or else takes the plain one.
func (d *descent) search(ctx context.Context) (Point, error) {
	p := d.newPair()
	b := bracket{shortSlope: d.slope}
	length, left := 1.0, d.from.Left
	for trial := 0; ; trial++ {
		floats.ScaleTo(p.step, length, d.direction)
		// A run must not end on a trial that went astray.
		lastChance := trial == maxTrials || left == 1
		plain := lastChance || !(d.slope < 0 && floats.Norm(p.step, 1) < longestStep)
		if plain {
			floats.ScaleTo(p.step, -d.Plain, d.misfit)
			d.pairs = nil
		}
		floats.AddTo(d.V, d.origin, p.step)
		at, err := d.f.Evaluate(ctx)
		left = at.Left
		if left == 0 || err != nil {
			return at, err
		}
		slope := d.dot(d.gradient(p.change), d.direction)
		// A leap has its own right length, and a longer one would only overshoot.
		mayGrow := !d.leaps && trial < maxTrials-1 && !b.narrowAbove(length)
		switch {
		case !plain && d.tooLong(length, at.Value, slope):
			b.long, b.longSlope = length, slope
		case !plain && mayGrow && slope < enoughFlatter*d.slope:
			b.short, b.shortSlope = length, slope
		default:
			d.remember(p)
			return at, nil
		}
		length = b.next()
	}
}

// newPair returns room for a step, which is that of the oldest if the memory is full.
func (d *descent) newPair() pair {
	if len(d.pairs) < max(d.Depth, 1) {
		return pair{step: memory.Floats(len(d.V)), change: memory.Floats(len(d.V))}
	}
	oldest := d.pairs[0]
	d.pairs = d.pairs[1:]
	return oldest
}

// tooLong reports whether a step of some length has gone too far, by the value and the slope at its end.
func (d *descent) tooLong(length, value, slope float64) bool {
	rise, noise := value-d.from.Value, d.from.Noise
	fellEnough := rise <= enoughFall*length*d.slope+noise
	clearlyFell := rise < -noise
	return !(fellEnough && (clearlyFell || slope < -overshoot*d.slope))
}

// bracket is the longest step that is known to be too short, and the shortest that is too long, or 0.
type bracket struct {
	short, shortSlope float64
	long, longSlope   float64
}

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

// remember takes a step whose change still holds the gradient at its end.
func (d *descent) remember(p pair) {
	d.slopes, p.change = p.change, floats.SubTo(d.slopes, p.change, d.slopes)
	p.curvature = d.dot(p.step, p.change)
	if p.curvature > 0 && !d.leaps {
		d.pairs = append(d.pairs, p)
	}
}
