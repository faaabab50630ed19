package near

import (
	"math"

	"github.com/massdist/massdist/internal/tree"
)

const (
	// fitNodes is the number of Chebyshev nodes at which a function is interpolated.
	fitNodes = 64
	// evenChecks is the number of evenly spaced distances at which a fit is checked.
	evenChecks = 256
	// fitShare is the part of the tolerance that a fit may use at those distances.
	// The remainder covers the distances between them, and single precision.
	fitShare = 0.15
	// rounding is the error of a value in double precision, relative to its size.
	rounding = 0x1p-48
	// longestSingleDiagonal, in reaches, keeps the rounding of coordinates far below the reach, however flat the rest.
	longestSingleDiagonal = 1 << 12
	// tiny, in reaches, is where d·f(d) is taken for its limit at 0.
	tiny = 0x1p-100
)

// polynomial is pole/d + Σ coefs[k]·tᵏ, where t = rate·d − offset runs from −1 to 1.
type polynomial struct {
	coefs        []float64
	rate, offset float64
	pole         float64
}

func (p *polynomial) at(d float64) float64 {
	t := p.rate*d - p.offset
	var sum float64
	for k := len(p.coefs) - 1; k >= 0; k-- {
		sum = sum*t + p.coefs[k]
	}
	return sum + p.pole/d
}

// scale returns a power of two that brings the coefficients into the range of a float32.
func (p *polynomial) scale() float64 {
	top := math.Abs(p.pole * p.rate)
	for _, c := range p.coefs {
		top = max(top, math.Abs(c))
	}
	if top == 0 {
		return 1
	}
	return tree.PowerOfTwo(top)
}

// check is a distance at which a fit must be within an allowance of a value.
type check struct{ d, value, allowance float64 }

// checks samples the rest evenly, and ever more closely towards 0, where a singularity would be.
func (r *Rest) checks() []check {
	checks := make([]check, 0, 2*evenChecks)
	add := func(share float64) {
		d := share * r.reach
		value := r.f(d)
		checks = append(checks, check{d, value, fitShare*r.valueTol(d) + rounding*math.Abs(value)})
	}
	add(1 - rounding)
	for k := evenChecks - 1; k > 0; k-- {
		add(float64(k) / evenChecks)
	}
	for share := 0.125; share > 0x1p-16; share *= 0.8 {
		add(share)
	}
	for share := 0x1p-16; share > 0x1p-500 && share*r.reach > 0x1p-500; share *= math.Sqrt(math.Sqrt(share)) {
		add(share)
	}
	return checks
}

// passes reports whether the polynomial meets all the checks from the distance inner on, within some slack.
func (p *polynomial) passes(checks []check, inner, slack float64) bool {
	for _, c := range checks {
		if c.d < inner {
			continue
		}
		if excess := math.Abs(p.at(c.d)-c.value) - c.allowance; excess > slack || math.IsNaN(excess) {
			return false
		}
	}
	return true
}

// fit returns the polynomial of least degree, with the given pole, that passes the checks from inner to the reach.
// It returns nil if there is none.
func (r *Rest) fit(checks []check, inner, pole float64) *polynomial {
	p := &polynomial{rate: 2 / (r.reach - inner), offset: (r.reach + inner) / (r.reach - inner), pole: pole}
	series := chebyshevSeries(func(t float64) float64 {
		d := (t + p.offset) / p.rate
		return r.f(d) - pole/d
	})
	// A smooth function may have the rounding of its largest terms. A steep one, whose fit starts further out,
	// may not: those terms would swamp its values near the reach.
	var slack float64
	if inner == 0 {
		slack = rounding * (math.Abs(series[0]) + math.Abs(series[1]))
	}
	// The monomials of two successive Chebyshev polynomials. T₋₁ is T₁.
	previous := [maxDegree + 2]float64{1: 1}
	current := [maxDegree + 2]float64{0: 1}
	for _, c := range series {
		p.coefs = append(p.coefs, 0)
		for k := range p.coefs {
			p.coefs[k] += c * current[k]
		}
		if p.passes(checks, inner, slack) {
			return p
		}
		var next [maxDegree + 2]float64
		next[0] = -previous[0]
		for k := 1; k < len(next); k++ {
			next[k] = 2*current[k-1] - previous[k]
		}
		previous, current = current, next
	}
	return nil
}

// chebyshevSeries returns the first coefficients of the polynomial that interpolates g at the Chebyshev nodes.
func chebyshevSeries(g func(t float64) float64) (series [maxDegree + 1]float64) {
	var cosines [4 * fitNodes]float64
	for k := range cosines {
		cosines[k] = math.Cos(2 * math.Pi * float64(k) / float64(len(cosines)))
	}
	for node := 1; node < 2*fitNodes; node += 2 {
		value := g(cosines[node]) * 2 / fitNodes
		for k := range series {
			series[k] += value * cosines[k*node%len(cosines)]
		}
	}
	series[0] /= 2
	return series
}

// singleDiagonal returns, in reaches, the longest diagonal of a block in which single precision is within tol for
// every pair. It may be negative. The polynomial must have no pole, and start at 0.
//
// The bound is of first order in u, the relative error of one rounding. A target is within half a diagonal D of the
// block's centre, and its source within d more, so rounding both moves them apart by at most u·(D + d).
func (p *polynomial) singleDiagonal(checks []check, tol float64) float64 {
	const u = 0x1p-24
	const distanceRoundings = 3.5 // of d: in the differences, in half of their squares' sum, and in its root
	const termRoundings = 3       // of the weight, of its product, and of the sum that takes it
	scale := p.scale()
	diagonal := float64(longestSingleDiagonal)
	for _, c := range checks {
		t := p.rate*c.d - p.offset
		var value, derivative, horner float64
		for k := len(p.coefs) - 1; k >= 0; k-- {
			derivative = derivative*t + value
			value = value*t + p.coefs[k]
			coefficient := math.Abs(float64(float32(p.coefs[k]/scale))*scale - p.coefs[k])
			horner = horner*math.Abs(t) + u*math.Abs(value) + coefficient
		}
		spare := tol - math.Abs(value-c.value) - horner - termRoundings*u*math.Abs(value)
		if spare <= 0 {
			return -1
		}
		// The reach is 2 in t, and t itself is rounded once.
		shift := spare / math.Abs(2*derivative)
		d := (t + 1) / 2
		diagonal = min(diagonal, shift/u-(1+distanceRoundings)*d-math.Abs(t)/2)
	}
	return diagonal
}
