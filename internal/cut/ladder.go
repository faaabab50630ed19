// Package cut divides a radial kernel into a smooth part, which a Fourier sum can apply, and a rest of short range,
// which is summed over neighbours.
//
// A cut has a reach and a frequency. Beyond the reach, the smooth part is the kernel itself. Within it, it is the
// even polynomial that leaves least above the frequency, found by least squares. What the fit leaves there is the
// error of one pair, and is known before any sum. The rest is the kernel less the polynomial.
//
// A [Ladder] has ever finer cuts of one kernel. What lies between two of them is a [Band].
package cut

import (
	"math"

	"github.com/massdist/massdist/internal/radial"
)

// Spec is a kernel and what is asked of its sums.
type Spec struct {
	Kernel   radial.Kernel
	Dim      int
	Diameter float64 // bounds every distance
	Spacing  float64 // if the kernel or the slope is unbounded at 0, the distance from which on its maximum counts
	Tol      float64 // the error of one pair, relative to max|K|
	Slope    bool    // gradients are wanted instead, to Tol·max|K′|

	// Crowded, if set, is the reach from which a cut's errors meet so many weights of one sign that they add up.
	// Longer cuts are held to a smaller error, in step with the volume of their reach. They are cheap to tighten.
	Crowded float64
}

const (
	// mostFailures is how many reaches in a row may have no cut. A kernel that grows fast, or that is not defined far
	// beyond the data, has none at the longest reaches.
	mostFailures = 12
	// shortestReach keeps squared distances from underflowing.
	shortestReach = 1e-140
)

// Ladder is a kernel's cuts, with reaches that fall in steps of √2. Cut 0 has no smooth part.
// The others are made as they are asked for, so a Ladder is for one goroutine at a time. So are its bands,
// but for their values.
type Ladder struct {
	Spec
	cuts  []*level
	ended bool // whether the last of them is the finest that there is

	horizon float64 // up to which a taper may use the kernel
	farSize float64 // max|K| between the diameter and the horizon
	shells  []shell // from the horizon inwards
}

// NewLadder returns the ladder of a kernel, with cut 0 alone made so far.
func NewLadder(spec Spec) *Ladder {
	l := &Ladder{Spec: spec}
	l.chooseHorizon()
	allowed := l.allowed(l.Diameter)
	l.cuts = []*level{{allowed: allowed, reach: l.kernelRange(rangeShare * allowed)}}
	return l
}

// Has reports whether there is such a cut. None follows one that leaves no rest. A kernel with a kink or a gap
// away from 0 has none whose reach is short of that.
func (l *Ladder) Has(cut int) bool {
	for len(l.cuts) <= cut && !l.ended {
		next := l.nextCut()
		if next != nil {
			l.cuts = append(l.cuts, next)
		}
		l.ended = next == nil || next.reach == 0
	}
	return cut < len(l.cuts)
}

// Reach returns the range of the rest above a cut that the ladder has. It may be +Inf for cut 0.
func (l *Ladder) Reach(cut int) float64 { return l.cuts[cut].reach }

// nextCut returns nil if there is none.
func (l *Ladder) nextCut() *level {
	if l.Kernel.Gaussian {
		return &level{}
	}
	last := l.cuts[len(l.cuts)-1]
	reach := min(last.reach/math.Sqrt2, l.Diameter)
	for failures := 0; failures < mostFailures && reach > shortestReach; reach /= math.Sqrt2 {
		if !l.scanShells(reach) {
			return nil
		}
		if l.farFreq()*reach > mostFreq { // the kernel's own waves are too many for this reach
			continue
		}
		if next := l.cutAt(reach, last); next != nil {
			return next
		}
		failures++
	}
	return nil
}
