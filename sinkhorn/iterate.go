package sinkhorn

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/logsum"
)

// goal is when a stage is done.
type goal struct {
	residual float64
	sweeps   int
	// value returns the error allowed in the value; nil means any.
	value func(scalars) float64
}

// worstRounding is the most that rounding may excuse. Past it the plan is noise.
const worstRounding = 1e-3

var errPrecision = errors.New("lambda times the cost is too large for double precision: lower lambda")

// iterate sweeps until the goal is met or its sweeps are spent. It leaves v evaluated.
func (st *stage) iterate(ctx context.Context, g goal) error {
	m := &mixer{threads: st.o.Threads, depth: min(st.depth, st.y.N)}
	step := damping(st.rhoY)
	if st.symmetric { // the misfit's derivative lies between 1 and 2, plus 1/ρ
		step = 1 / (1.5 + 1/st.rhoY)
	}
	var last point // the newest record's
	var mixed, halved bool
	var watch stall
	for sweeps := 1; ; sweeps++ {
		if err := st.evaluate(ctx); err != nil {
			return err
		}
		worse := mixed && !st.improves(last)
		if !worse && st.meets(g, watch.stalled(st.residual)) || sweeps >= g.sweeps {
			return nil
		}
		switch {
		case worse && !halved: // the direction is often right, and the length wrong
			floats.AddConst(-st.b, st.v)
			floats.Scale(0.25, st.v)
			floats.AddScaled(st.v, 0.75, m.plain())
			halved = true
		case worse: // the plain step always descends
			copy(st.v, m.plain())
			m.forget(1)
			mixed, halved = false, false
		case st.Plain:
			st.plainStep(step)
		default:
			m.add(st.v, st.misfit, step)
			last, mixed, halved = st.point, m.mix(st.v, st.weight), false
		}
	}
}

func (st *stage) evaluate(ctx context.Context) error {
	if err := st.sweep(ctx); err != nil {
		return err
	}
	if st.Plain && !st.symmetric {
		st.followConstant()
	}
	if st.counted {
		if st.iterations++; st.Progress != nil {
			st.Progress(Progress{st.iterations, st.lambda, st.residual})
		}
	}
	return nil
}

// improves reports whether a mixed step was good: J fell by a share of what
// the plain step is sure of, or it is too flat to tell and the residual held.
func (st *stage) improves(last point) bool {
	fall, noise := last.a-st.a, st.sumTol/8+4*last.rounding
	return fall > noise+0.01*last.residual*last.residual || fall >= 0.01*last.residual*last.residual-noise && st.residual < 4*last.residual
}

// meets reports whether the point is good enough, and tightens the sums if they are what falls short.
func (st *stage) meets(g goal, stalled bool) bool {
	st.converged = false
	// Rounding ends the progress somewhere below its estimate, so go on while there is any.
	floor := st.rounding / 4
	if stalled {
		floor = 8 * st.rounding
		if st.fourier() {
			floor += logsum.MinTol
		}
	}
	atFloor := st.residual <= min(floor, worstRounding)
	if !atFloor && !(st.residual+2*st.rounding <= g.residual/2) {
		return false
	}
	if g.value == nil {
		return true
	}
	s := st.scalars()
	allowed := g.value(s) / 2
	// An error δ in the sums moves the value by δ·mass/λ.
	if need := max(allowed*st.lambda/math.Exp(s.logMass), 1e-16); need < st.sumTol && st.sumTol > 1e-16 {
		st.setSums(max(need/4, 1e-16))
		return false
	}
	st.converged = atFloor || s.error <= max(allowed, st.rounding*math.Exp(s.logMass)/st.lambda)
	return st.converged
}

// stall notices when the residual has stopped falling.
type stall struct {
	best  float64
	since int
}

func (s *stall) stalled(residual float64) bool {
	if s.since++; s.best == 0 || residual < 0.9*s.best {
		s.best, s.since = residual, 0
	}
	return s.since >= 8
}
