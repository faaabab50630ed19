package cut

import "github.com/massdist/massdist/internal/simd"

// Rest is what lies above a cut: the function At, to be summed to within Tol for each pair that is closer than Reach.
// For slopes it is the derivative over the distance.
type Rest struct {
	At         func(d float64) float64
	Reach, Tol float64
}

// Rest returns what lies above a cut. The cut must be 1 or higher, and its reach must not be 0.
func (l *Ladder) Rest(cut int) Rest {
	c := l.cuts[cut]
	k := l.Kernel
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

// Whole returns the kernel itself for the vector code, with its range. That is the rest above cut 0.
func (l *Ladder) Whole() simd.Radial {
	whole := l.Kernel.Whole(l.Spacing, l.Diameter, l.Slope)
	whole.Tol = l.Tol / 4
	if l.Reach(0) <= l.Diameter {
		whole.Reach = l.Reach(0)
	}
	return whole
}
