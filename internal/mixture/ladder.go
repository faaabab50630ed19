package mixture

import (
	"math"

	"github.com/massdist/massdist/internal/simd"
)

// Term is the Gaussian Weight·exp(−Rate²d²).
type Term struct{ Weight, Rate float64 }

// Band is a sum of Gaussians that a Fourier sum is to apply.
type Band struct {
	Terms []Term
	Reach float64 // beyond this distance the band is negligible; may be +Inf
	Tol   float64 // the absolute error allowed for one pair
	Slope float64 // if Tol applies to the gradient, the least frequency of an error; else 0
}

// Size returns how much an error in a term, relative to its peak, counts.
func (b *Band) Size(t Term) float64 {
	if b.Slope > 0 { // differentiating multiplies an error by its frequency, several times the rate
		return math.Abs(t.Weight) * max(12*t.Rate, b.Slope)
	}
	return math.Abs(t.Weight)
}

// Ladder is a kernel's cuts, or rungs, from the widest Gaussians up in steps of
// √2. Rung 0 is below all of them. Rungs are made as they are asked for.
type Ladder struct {
	kernel   Kernel
	diameter float64
	slope    bool
	tol, abs float64 // the error of one pair: relative, and absolute
	terms    []Term
	rungs    []rung
	x, w     []float64 // the quadrature rule of one step
}

type rung struct {
	rate, reach float64
	terms       int // how many lie below it
}

func newLadder(k Kernel, diameter, tol float64, slope bool) *Ladder {
	l := &Ladder{kernel: k, diameter: diameter, slope: slope, tol: tol, abs: tol * k.Max(diameter)}
	if slope {
		l.abs = max(tol*k.maxSlope(diameter), 1e-13*k.Max(diameter)/diameter) // the second is rounding
	}
	digits := math.Log(8 / tol)
	if slope || k.Kind == LaplaceCost {
		digits += math.Log(3 * digits) // for the factor d before the exponential
	}
	switch k.Kind {
	case Gauss:
		l.terms = []Term{{1, 1 / k.Scale}}
		l.rungs = []rung{{reach: k.Scale * math.Sqrt(digits)}, {terms: 1}}
	case Laplace, LaplaceCost:
		l.rungs = []rung{{reach: k.Scale * digits}}
	default:
		l.rungs = []rung{{reach: math.Inf(1)}}
	}
	return l
}

func (l *Ladder) rung(i int) rung {
	for len(l.rungs) <= i {
		below := l.rungs[len(l.rungs)-1]
		rate := below.rate * math.Sqrt2
		if rate == 0 {
			rate, l.terms = l.kernel.widest(l.diameter, l.tol/32)
			l.x, l.w = legendre(2 + int(-math.Log(l.tol)/4.2))
		} else {
			const half = math.Ln2 / 4 // of a step, in log t
			for q, x := range l.x {
				t := below.rate * math.Exp(half*(1+x))
				l.terms = append(l.terms, Term{half * l.w[q] * t * l.kernel.density(t), t})
			}
		}
		l.rungs = append(l.rungs, rung{rate, min(below.reach, l.reach(rate)), len(l.terms)})
	}
	return l.rungs[i]
}

// reach returns the distance beyond which the Gaussians above a rate are negligible together.
func (l *Ladder) reach(rate float64) float64 {
	// Sample the integral in log t; its integrand is smooth and falls at least as 1/t.
	const step, samples = 0.125, 48
	var t, weight [samples]float64
	for q := range t {
		t[q] = rate * math.Exp(step*float64(q))
		weight[q] = step * t[q] * math.Abs(l.kernel.density(t[q]))
	}
	rest := func(d float64) (sum float64) {
		for q := 0; q < samples && t[q]*d < 7; q++ {
			term := weight[q] * math.Exp(-(t[q]*d)*(t[q]*d))
			if l.slope {
				term *= 2 * t[q] * max(t[q]*d, 1)
			}
			sum += term
		}
		return sum
	}
	// Far below the kernel's scale the samples miss most of the weight.
	covered := l.kernel.Kind == Energy || rate*l.kernel.Scale > 1
	if covered && rest(0) <= l.abs/8 {
		return 0
	}
	lo, hi := 0.5/rate, 7/rate
	for range 9 {
		if mid := (lo + hi) / 2; rest(mid) > l.abs/8 {
			lo = mid
		} else {
			hi = mid
		}
	}
	return hi
}

// Reach returns the range of what lies above a rung. At 0 nothing is left, and no rung follows.
func (l *Ladder) Reach(rung int) float64 { return l.rung(rung).reach }

// Band returns what lies between two rungs.
func (l *Ladder) Band(from, to int) Band {
	upper, lower := l.rung(to), l.rung(from)
	share := 0.25 // a pair passes through several bands, whose errors peak at different distances
	if from == 0 && upper.reach == 0 {
		share = 0.75
	}
	b := Band{Terms: l.terms[lower.terms:upper.terms:upper.terms], Reach: lower.reach, Tol: share * l.abs}
	if len(b.Terms) > 0 && b.Terms[0].Rate == 0 {
		b.Reach = math.Inf(1)
	}
	if l.slope {
		b.Slope = 12 / l.diameter
	}
	return b
}

// Rest returns what lies above a rung, as a function for the vector code: the
// kernel itself above rung 0, and a fitted polynomial above any other.
// For a slope it is K′(d)/d.
func (l *Ladder) Rest(rung int) simd.Radial {
	exact, cut := l.kernel.radial(l.slope), l.rung(rung)
	exact.Reach, exact.Tol = cut.reach, l.tol/4
	if cut.reach > l.diameter {
		exact.Reach = math.Inf(1)
	}
	if rung == 0 {
		return exact
	}
	// A negative power of ρ stays outside; what it multiplies is smooth in ρ.
	power := min(exact.Power, 0)
	lo := math.Sqrt(exact.Shift)
	hi := math.Hypot(lo, max(min(cut.reach, 1.01*l.diameter), lo/2))
	rest := func(rho float64) float64 {
		var far float64
		for _, t := range l.terms[:cut.terms] {
			term := t.Weight * math.Exp(-t.Rate*(rho-lo)*t.Rate*(rho+lo))
			if l.slope {
				term *= -2 * t.Rate * t.Rate
			}
			far += term
		}
		whole := exact.Scale * math.Pow(rho, float64(exact.Power-power))
		if exact.Base == simd.Decay {
			whole *= math.Exp(-exact.Rate * rho)
		}
		return whole - far*math.Pow(rho, float64(-power))
	}
	tol := max(l.abs/32, l.abs/l.tol*1e-15)
	if l.slope && lo > 0 {
		tol *= lo * lo
	} else if lo > 0 {
		tol *= lo
	}
	return simd.Radial{
		Base: simd.Poly, Power: power, Scale: 1, Shift: exact.Shift, Reach: exact.Reach,
		Rate: 2 / (hi - lo), Offset: (hi + lo) / (hi - lo), Coefs: fit(rest, lo, hi, tol),
	}
}

// Width returns the reach of what lies above a rung, in widths of its widest Gaussian.
func (l *Ladder) Width(rung int) float64 { return l.rung(rung).rate * l.rung(rung).reach }
