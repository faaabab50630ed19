package barycenter

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/barycenter/internal/descent"
)

const (
	// A kink takes about two trials for each cluster whose mass is held, and gets up to mostPlanes. Each keeps two
	// vectors. Past planeNumbers in each, they get only the room of the steps that have just been forgotten.
	mostPlanes, planeNumbers = 100, 1 << 17
	// seriousFall is the share of its promise that a step from a kink must keep.
	seriousFall = 0.1
)

// leaveKink looks for a way down where the gradient's has failed, and reports whether it has taken a step.
//
// Under stiff marginals and a small blur, the value has a kink wherever a cluster has just the mass of its
// counterpart: any more or less would have to cross a gap. The gradients on both sides of the kink then tell
// together how to move along it, or that there is nothing to gain.
func (w *walk) leaveKink(ctx context.Context) (fell bool, err error) {
	bundle := descent.NewBundle(w.slope, w.guess)
	length := 1.0
	for range min(max(planeNumbers/len(w.slope), descent.Depth), mostPlanes) {
		step, gain := bundle.Direction()
		w.gainAtKink = gain
		if gain+w.error <= w.s.allowed(w.value, w.Mass())/2 {
			break
		}
		floats.Scale(length, step)
		m, err := w.moved(step)
		if err != nil { // the step left the range of doubles
			break
		}
		c, err := w.s.score(ctx, m, w.potentials, true)
		if err != nil || c.failure != nil {
			return false, err
		}
		if c.value <= w.value-max(seriousFall*length*gain, w.error) {
			w.take(c, w.slopeAt(c))
			return true, nil
		}
		slope := w.slopeAt(c)
		// The function need not be convex, so a plane that passes above it is trusted as little as one below.
		depth := math.Abs(w.value - c.value + floats.Dot(slope, step))
		bundle.Add(slope, depth)
		if depth > gain/2 { // the trial was too far away to tell of the kink
			length *= shortening
		}
	}
	return false, nil
}
