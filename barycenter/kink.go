package barycenter

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/barycenter/internal/bundle"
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
func (d *descent) leaveKink(ctx context.Context) (fell bool, err error) {
	planes := bundle.New(d.slope, d.precondition)
	trials := min(max(planeNumbers/len(d.slope), historyDepth), mostPlanes)
	length := 1.0
	for range trials {
		step, gain := planes.Direction()
		d.gainAtKink = gain
		if gain+d.error <= d.allowed()/2 {
			break
		}
		floats.Scale(length, step)
		m, err := d.moved(step)
		if err != nil { // the step left the range of doubles
			break
		}
		c, err := d.s.score(ctx, m, d.potentials, true)
		if err != nil || c.failure != nil {
			return false, err
		}
		slope := d.slopeAt(c)
		if c.value <= d.value-max(seriousFall*length*gain, d.error) {
			d.accept(c, slope)
			return true, nil
		}
		// The function need not be convex, so a plane that passes above it is trusted as little as one below.
		depth := math.Abs(d.value - c.value + floats.Dot(slope, step))
		planes.Add(slope, depth)
		if depth > gain/2 { // the trial was too far away to tell of the kink
			length *= shortening
		}
	}
	return false, nil
}
