package sinkhorn

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
)

// descent is L-BFGS on J, preconditioned so that its first step is the plain one.
// gonum's own cannot take a preconditioner, and judges steps by J alone, which
// near the optimum changes by less than its rounding.
type descent struct {
	*run
	pairs []pair // the newest last

	// The last accepted point, and the direction from it.
	from                       point
	origin, gradient, plainDir []float64
	direction                  []float64
	slope                      float64 // of J along it
}

// pair is a step, and the change of the gradient over it.
type pair struct {
	step, change []float64
	curvature    float64
}

// maxTrials bounds one line search, whose step changes severalfold with each trial.
const maxTrials = 30

func (r *run) descend(ctx context.Context) error {
	if done, err := r.evaluate(ctx); done {
		return err
	}
	n := len(r.v)
	d := &descent{run: r, origin: memory.Floats(n), plainDir: memory.Floats(n), direction: memory.Floats(n)}
	for d.gradient = r.gradient(memory.Floats(n)); ; {
		d.from = r.point
		copy(d.origin, r.v)
		floats.ScaleTo(d.plainDir, -r.step, r.misfit)
		if d.aim(); !(d.slope < 0) {
			d.pairs = nil
			d.aim()
		}
		if done, err := d.search(ctx); done {
			return err
		}
	}
}

// gradient returns marginal − wanted, from their sum and the log of their ratio.
func (st *stage) gradient(dst []float64) []float64 {
	par.Range(st.o.Threads, len(dst), func(lo, hi int) {
		for j := lo; j < hi; j++ {
			dst[j] = st.weight[j] * math.Tanh(st.misfit[j]/2)
		}
	})
	return dst
}

// aim is the two-loop recursion.
func (d *descent) aim() {
	rest, shares := d.direction, make([]float64, len(d.pairs))
	copy(rest, d.gradient)
	for k, p := range slices.Backward(d.pairs) {
		shares[k] = floats.Dot(p.step, rest) / p.curvature
		floats.AddScaled(rest, -shares[k], p.change)
	}
	// The plain step divides the gradient by the logarithmic mean of both masses.
	// A point that had far more mass a moment ago must not be thrown so far.
	inverse := d.scratch[:len(rest)]
	for j, e := range d.misfit {
		if inverse[j] = d.weight[j] / 2; math.Abs(e) > 0.1 {
			inverse[j] = d.gradient[j] / e
		}
	}
	for _, p := range d.pairs {
		for j, change := range p.change {
			if floor := 0.2 * math.Abs(change); floor > inverse[j] {
				inverse[j] = floor
			}
		}
	}
	for j, mass := range inverse {
		inverse[j] = 1 / max(mass, 1e-300)
	}
	length := d.step
	if len(d.pairs) > 0 {
		newest, norm := d.pairs[len(d.pairs)-1], 0.0
		for j, change := range newest.change {
			norm += change * inverse[j] * change
		}
		length = min(max(newest.curvature/norm, d.step), 4*d.step)
	}
	for j, e := range d.misfit {
		rest[j] = length * (e + (rest[j]-d.gradient[j])*inverse[j])
	}
	for k, p := range d.pairs {
		floats.AddScaled(rest, shares[k]-floats.Dot(p.change, rest)/p.curvature, p.step)
	}
	floats.Scale(-1, d.direction)
	d.slope = floats.Dot(d.gradient, d.direction)
}

// search finds a step that meets Wolfe's conditions, or else takes the plain one.
func (d *descent) search(ctx context.Context) (done bool, err error) {
	var p pair
	if len(d.pairs) >= max(d.depth, 1) {
		p, d.pairs = d.pairs[0], d.pairs[1:]
	} else {
		p = pair{step: memory.Floats(len(d.v)), change: memory.Floats(len(d.v))}
	}
	short, long := 0.0, 0.0 // steps known to be too short and too long
	shortSlope, longSlope := d.slope, 0.0
	for trial, t := 0, 1.0; ; trial++ {
		floats.ScaleTo(p.step, t, d.direction)
		// A run must not end on a trial that went astray.
		plain := trial == maxTrials || d.sweeps == 1 || !(floats.Norm(p.step, math.Inf(1)) < 1e200)
		if plain {
			copy(p.step, d.plainDir)
			d.pairs = nil
		}
		floats.AddTo(d.v, d.origin, p.step)
		if done, err := d.evaluate(ctx); done {
			return true, err
		}
		slope := floats.Dot(d.stage.gradient(p.change), d.direction)
		rise, noise := d.a-d.from.a, d.from.noise
		switch {
		case !plain && !(rise <= 1e-4*t*d.slope+noise && (slope < -3*d.slope || rise < -noise)):
			long, longSlope = t, slope
		case !plain && slope < 0.9*d.slope && trial < maxTrials-1:
			short, shortSlope = t, slope
		default:
			for j, now := range p.change {
				d.gradient[j], p.change[j] = now, now-d.gradient[j]
			}
			if p.curvature = floats.Dot(p.step, p.change); p.curvature > 0 {
				d.pairs = append(d.pairs, p)
			}
			return false, nil
		}
		if t *= 4; long > 0 {
			share := 0.1
			if zero := shortSlope / (shortSlope - longSlope); zero > share {
				share = min(zero, 0.5)
			}
			t = short + share*(long-short)
		}
	}
}
