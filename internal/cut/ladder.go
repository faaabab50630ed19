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
	"github.com/massdist/massdist/internal/simd"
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

// How the error of one pair is shared out. A pair passes through several bands, whose errors peak at different
// distances. TestEveryPairIsWithinTheTolerance in package fourier shows how near the total comes.
const (
	bandShare  = 0.25     // of the whole, for each band
	leakShare  = 0.25     // of a band's, for what the fit leaves above the frequency
	restShare  = 0.6      // of the whole, for the sum of the rest, whose bound is far above its errors
	rangeShare = 1.0 / 16 // of the whole, for the kernel beyond its range
)

const (
	// finestBand is the least error of a band, relative to the kernel's size near the reach. Below it lies rounding.
	finestBand = 1e-14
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

// level is one cut.
type level struct {
	coarser *level // nil for cut 0

	reach      float64 // 0 if no rest is left
	core       float64 // the reach that it was fitted for
	kernel     func(d float64) float64
	polynomial evenSeries // in d/core
	shells     []shell    // of the kernel beyond what the fit has seen

	product int     // of the fit's frequency and the core
	freq    float64 // the highest in the smooth part, near or far
	// lowPart is the smooth part as a Fourier sum applies it, in d/core and up to a constant.
	lowPart *lowPart

	allowed float64 // the absolute error of a pair; for slopes, of its gradient
	tol     float64 // that of the values of a band that ends here

	size            float64 // of the kernel near the core
	peak, steepness float64 // of the smooth part there
	restSize        float64

	cellErrors map[float64]*cellErrors // by the cell's side, as they are asked for
}

func (c *level) smoothPart(d float64) float64 {
	if d < c.reach {
		return c.polynomial.at(d / c.reach)
	}
	return c.kernel(d)
}

// NewLadder returns the ladder of a kernel, with cut 0 alone made so far.
func NewLadder(spec Spec) *Ladder {
	l := &Ladder{Spec: spec}
	l.chooseHorizon()
	first := &level{allowed: l.allowed(l.Diameter)}
	negligible := rangeShare * first.allowed
	switch {
	case l.Kernel.Gaussian:
		first.reach = l.gaussianRange()
	case l.Slope:
		first.reach = l.slopeRange(negligible)
	default:
		first.reach = l.Kernel.Range(negligible, l.horizon)
	}
	// A kernel that is nothing at all still counts for coincident points.
	first.reach = max(first.reach, shortestReach)
	if l.Kernel.Opaque && !l.vanishesBeyond(first.reach, negligible) {
		first.reach = math.Inf(1)
	}
	l.cuts = []*level{first}
	return l
}

// vanishesBeyond looks more closely than the kernel's own samples do for anything beyond its range.
func (l *Ladder) vanishesBeyond(reach, negligible float64) bool {
	if l.Slope {
		negligible *= reach / shellNodes
	}
	for inner := max(reach, 0x1p-60*l.horizon); inner < l.horizon; inner *= 2 {
		if s, smooth := newShell(l.Kernel.At, inner, 4*negligible); !smooth || len(s.sizes) > 0 {
			return false
		}
	}
	return true
}

// Whole returns the kernel itself for the vector code, with its range. That is the rest above cut 0.
func (l *Ladder) Whole() simd.Radial {
	whole := l.Kernel.Whole(l.Spacing, l.Diameter, l.Slope)
	whole.Tol = l.Tol / 4
	if l.Reach(0) <= l.Diameter {
		whole.Reach = l.Reach(0)
	}
	return whole
}

// slopeRange returns where both the kernel's slope and, at any frequency that may come, its value are negligible.
// A band is cut off there, and a step in it would be an error in the gradient.
func (l *Ladder) slopeRange(negligible float64) float64 {
	reach := l.Kernel.SlopeRange(negligible, l.horizon)
	if math.IsInf(reach, 1) {
		return reach
	}
	const waves = 1e3 // more than a band holds within its reach
	return max(reach, l.Kernel.Range(negligible*reach/waves, l.horizon))
}

// chooseHorizon gives a taper room to fade the kernel out beyond the data, but less if the kernel grows fast there.
func (l *Ladder) chooseHorizon() {
	const roomy, tight, mostGrowth = 4, 2.5, 20 // the thin plate's growth is about that
	l.horizon = roomy * l.Diameter
	if l.Kernel.Gaussian {
		return
	}
	l.farSize = l.Kernel.Max(l.Diameter, l.horizon)
	if !(l.farSize <= mostGrowth*l.Kernel.Max(l.Spacing, l.Diameter)) {
		l.horizon = tight * l.Diameter
		l.farSize = l.Kernel.Max(l.Diameter, l.horizon)
	}
}

// allowed returns the absolute error of one pair for a cut with this reach. A singular kernel's follows its size well
// within the reach, so that the many far pairs are not held to the error of the few near ones.
func (l *Ladder) allowed(reach float64) float64 {
	var nearest float64
	if l.Spacing > 0 {
		nearest = max(l.Spacing, min(reach, l.Diameter)/4)
	}
	size := l.Kernel.Max(nearest, l.Diameter)
	tol := l.Tol
	if l.Crowded > 0 && reach > l.Crowded {
		const most = 100 // past that, the finest cut's own errors are the larger
		tol /= min(math.Pow(reach/l.Crowded, float64(l.Dim)), most)
	}
	if !l.Slope {
		return tol * size
	}
	const rounding = 1e-13 // of a flat kernel's values, which their differences inherit
	return max(tol*l.Kernel.MaxSlope(nearest, l.Diameter), rounding*size/l.Diameter)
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

// scanShells extends the shells inwards to what a fit at this reach sees. It reports whether all are smooth.
func (l *Ladder) scanShells(reach float64) bool {
	for {
		inner := l.horizon / 2
		if len(l.shells) > 0 {
			inner = l.shells[len(l.shells)-1].inner / math.Sqrt2
		}
		// A shell vouches for its middle half.
		if covered := 1.75 * inner; len(l.shells) > 0 && covered < watched*reach*1.01 {
			return true
		}
		tol := leakShare * l.bandTol(l.allowed(inner), mostFreq/inner, l.Kernel.Max(inner, 2*inner))
		s, smooth := shell{}, false
		if !l.Kernel.Opaque { // it hides nothing between a few samples
			s, smooth = quickShell(l.Kernel.At, inner, tol)
		}
		if !smooth {
			s, smooth = newShell(l.Kernel.At, inner, tol)
		}
		if !smooth {
			return false
		}
		l.shells = append(l.shells, s)
	}
}

// farFreq returns the highest frequency in the shells.
func (l *Ladder) farFreq() (freq float64) {
	for _, s := range l.shells {
		freq = max(freq, s.freq())
	}
	return freq
}

// bandTol returns the error that the values of a band may have. Differentiating multiplies it by its frequency.
func (l *Ladder) bandTol(allowed, freq, size float64) float64 {
	tol := bandShare * allowed
	if l.Slope {
		tol /= max(freq, taperWidth/l.Diameter)
	}
	return max(tol, finestBand*size)
}

// Rest is what lies above a cut: the function At, to be summed to within Tol for each pair that is closer than Reach.
// For slopes it is the derivative over the distance.
type Rest struct {
	At         func(d float64) float64
	Reach, Tol float64
}

// Rest takes a cut from 1 on that leaves one.
func (l *Ladder) Rest(cut int) Rest {
	c, k := l.cuts[cut], l.Kernel
	rest := Rest{Reach: c.reach, Tol: l.restTol(c)}
	if l.Slope {
		slope := c.polynomial.slopeOverX()
		rest.At = func(d float64) float64 {
			if d == 0 { // coincident points pull each other nowhere
				return 0
			}
			return k.Slope(d)/d - slope.at(d/c.reach)/c.reach/c.reach
		}
		return rest
	}
	rest.At = func(d float64) float64 {
		if d == 0 && k.Singular {
			return -c.polynomial.at(0)
		}
		return k.At(d) - c.polynomial.at(d/c.reach)
	}
	return rest
}

// restTol returns the error of one pair's rest. Where rounding has raised the band's tolerance, it raises this too.
func (l *Ladder) restTol(c *level) float64 {
	if l.Slope {
		return max(restShare*c.allowed, c.tol*c.freq)
	}
	return max(restShare*c.allowed, c.tol)
}

// RestTol returns the tolerance of the rest above a cut, relative to its size. That sets the price of a pair.
func (l *Ladder) RestTol(cut int) float64 {
	if l.Slope {
		return l.cuts[cut].tol / l.cuts[cut].restSize
	}
	return l.restTol(l.cuts[cut]) / l.cuts[cut].restSize
}
