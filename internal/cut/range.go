package cut

import "math"

// kernelRange returns the distance from which on the kernel is negligible, or +Inf. That is the reach of cut 0.
func (l *Ladder) kernelRange(negligible float64) float64 {
	var reach float64
	switch {
	case math.IsInf(negligible, 1): // the kernel overflows, and beside that everything would seem negligible
		return math.Inf(1)
	case l.Kernel.Gaussian:
		reach = l.gaussianRange()
	case l.Slope:
		reach = l.slopeRange(negligible)
	default:
		reach = l.Kernel.Range(negligible, l.horizon)
	}
	// A kernel that is nothing at all still counts for coincident points.
	reach = max(reach, shortestReach)
	if l.Kernel.Opaque && !l.vanishesBeyond(reach, negligible) {
		return math.Inf(1)
	}
	return reach
}

// vanishesBeyond looks more closely than the kernel's own samples do for anything beyond its range.
func (l *Ladder) vanishesBeyond(reach, negligible float64) bool {
	if l.Slope {
		negligible *= reach / shellNodes
	}
	for inner := max(reach, 0x1p-60*l.horizon); inner < l.horizon; inner *= 2 {
		s, smooth := newShell(l.Kernel.At, inner, 4*negligible)
		if !smooth || len(s.sizes) > 0 {
			return false
		}
	}
	return true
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

// mostGrowth is by how much a kernel may grow beyond the data at no loss. The thin plate's growth is about that.
const mostGrowth = 20

// chooseHorizon gives a taper room to fade the kernel out beyond the data, but less if the kernel grows fast there.
func (l *Ladder) chooseHorizon() {
	const roomy, tight = 4, 2.5 // diameters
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
