package radial

import (
	"math"

	"github.com/massdist/massdist/internal/simd"
)

// Gauss describes exp(−d²/s²).
func Gauss(s float64) Kernel {
	at := func(d float64) float64 { return math.Exp(-(d / s) * (d / s)) }
	return Kernel{
		Name:        "gauss",
		At:          at,
		Slope:       func(d float64) float64 { return -2 * at(d) * (d / s) / s },
		Scale:       s,
		Smooth:      true,
		Gaussian:    true,
		Turns:       []float64{s / math.Sqrt2},
		Distance:    AnyMasses,
		Holder:      Holder{Exponent: 1, Constant: math.Sqrt2 / s},
		Closed:      &simd.Radial{Base: simd.Gauss, Rate: 1 / (s * s), Scale: 1},
		ClosedSlope: &simd.Radial{Base: simd.Gauss, Rate: 1 / (s * s), Scale: -2 / (s * s)},
	}
}

// Laplace describes exp(−d/s).
func Laplace(s float64) Kernel {
	return Kernel{
		Name:        "laplace",
		At:          func(d float64) float64 { return math.Exp(-d / s) },
		Slope:       func(d float64) float64 { return -math.Exp(-d/s) / s },
		Scale:       s,
		Distance:    AnyMasses,
		Holder:      Holder{Exponent: 0.5, Constant: math.Sqrt2 / math.Sqrt(s)},
		Closed:      &simd.Radial{Base: simd.Decay, Rate: 1 / s, Scale: 1},
		ClosedSlope: &simd.Radial{Base: simd.Decay, Rate: 1 / s, Scale: -1 / s, Power: -1},
	}
}

// blur returns the distance at which λdʳ is 1.
func blur(lambda, r float64) float64 {
	if r == 2 {
		return 1 / math.Sqrt(lambda)
	}
	return 1 / math.Pow(lambda, 1/r)
}

// Underflow is a u beyond which exp(−u) is 0. Stopping there keeps 0·∞ out of a product.
const Underflow = 800

// Gibbs describes exp(−λdʳ), the kernel of entropic transport, for r ≥ 1. Its Scale is λ^(−1/r).
func Gibbs(lambda, r float64) Kernel {
	s := blur(lambda, r)
	switch r {
	case 1:
		return Laplace(s)
	case 2:
		return Gauss(s)
	}
	return Kernel{
		Name: "gibbs",
		At:   func(d float64) float64 { return math.Exp(-math.Pow(d/s, r)) },
		Slope: func(d float64) float64 {
			cost := math.Pow(d/s, r)
			if d == 0 || cost > Underflow {
				return 0
			}
			return -r * cost / d * math.Exp(-cost)
		},
		Scale:  s,
		Turns:  []float64{s * math.Pow(1-1/r, 1/r)},
		WhyNot: "it serves transport only",
		tables: &tables{},
	}
}

// GibbsCost describes λdʳ·exp(−λdʳ), whose sums give the cost of transport, for r ≥ 1.
func GibbsCost(lambda, r float64) Kernel {
	s := blur(lambda, r)
	k := Kernel{
		Name: "gibbs-cost",
		At: func(d float64) float64 {
			cost := min(math.Pow(d/s, r), Underflow)
			return cost * math.Exp(-cost)
		},
		Slope: func(d float64) float64 {
			cost := math.Pow(d/s, r)
			if cost > Underflow {
				return 0
			}
			return r / s * math.Pow(d/s, r-1) * (1 - cost) * math.Exp(-cost)
		},
		Scale:  s,
		Smooth: r == 2,
		WhyNot: "it serves transport only",
		tables: &tables{},
	}
	// K turns where the cost c is 1, and K′ where r·c² − (3r − 1)·c + r − 1 = 0.
	root := math.Sqrt((3*r-1)*(3*r-1) - 4*r*(r-1))
	for _, cost := range []float64{(3*r - 1 - root) / (2 * r), 1, (3*r - 1 + root) / (2 * r)} {
		k.Turns = append(k.Turns, s*math.Pow(cost, 1/r))
	}
	if r == 1 {
		k.Name = "laplace-cost"
		k.Closed = &simd.Radial{Base: simd.Decay, Rate: 1 / s, Scale: 1 / s, Power: 1}
	}
	return k
}
