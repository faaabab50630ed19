package sumtest

import (
	"math"
	"math/rand/v2"

	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
)

// Formula is a kernel with its value and its slope, written apart from the kernel's own description.
type Formula struct {
	Kernel       kernel.Kernel
	Value, Slope func(d float64) float64
}

// Formulas returns one of each type of kernel, and several of the caller's, with a scale s and an exponent p.
func Formulas(s, p float64) []Formula {
	type function = func(d float64) float64
	own := func(value, slope function) Formula { return Formula{kernel.Func{F: value}, value, slope} }
	a3, a5 := math.Sqrt(3)/s, math.Sqrt(5)/s
	return []Formula{{
		kernel.Gauss{Scale: s},
		func(d float64) float64 { return math.Exp(-d * d / (s * s)) },
		func(d float64) float64 { return -2 * d / (s * s) * math.Exp(-d*d/(s*s)) },
	}, {
		kernel.Laplace{Scale: s},
		func(d float64) float64 { return math.Exp(-d / s) },
		func(d float64) float64 { return -math.Exp(-d/s) / s },
	}, {
		kernel.IMQ{Scale: s},
		func(d float64) float64 { return 1 / math.Sqrt(d*d+s*s) },
		func(d float64) float64 { return -d * math.Pow(d*d+s*s, -1.5) },
	}, {
		kernel.Energy{},
		func(d float64) float64 { return -d },
		func(float64) float64 { return -1 },
	}, {
		kernel.Matern32{Scale: s},
		func(d float64) float64 { return (1 + a3*d) / math.Exp(a3*d) },
		func(d float64) float64 { return -3 * d / (s * s) / math.Exp(a3*d) },
	}, {
		kernel.Matern52{Scale: s},
		func(d float64) float64 { return (1 + a5*d + 5*d*d/(3*s*s)) / math.Exp(a5*d) },
		func(d float64) float64 { return -5 * d / (3 * s * s) * (1 + a5*d) / math.Exp(a5*d) },
	}, {
		kernel.Multiquadric{Scale: s},
		func(d float64) float64 { return math.Sqrt(d*d + s*s) },
		func(d float64) float64 { return d / math.Sqrt(d*d+s*s) },
	}, {
		kernel.Power{Exponent: p},
		func(d float64) float64 { return -math.Pow(d*d, p/2) },
		func(d float64) float64 { return -p * math.Pow(d, p) / d },
	}, {
		kernel.Inverse{Exponent: p},
		func(d float64) float64 { return 1 / math.Pow(d, p) },
		func(d float64) float64 { return -p / math.Pow(d, p) / d },
	}, {
		kernel.Log{},
		math.Log,
		func(d float64) float64 { return 1 / d },
	}, {
		kernel.ThinPlate{},
		func(d float64) float64 { return d * d * math.Log(max(d, 1e-300)) },
		func(d float64) float64 { return d + d*math.Log(d*d) },
	},
		own( // Yukawa's potential
			func(d float64) float64 { return math.Exp(-d/s) / d },
			func(d float64) float64 { return -math.Exp(-d/s) * (1/s + 1/d) / d },
		),
		own( // a damped wave
			func(d float64) float64 { return math.Cos(d/s) / (1 + d) },
			func(d float64) float64 { return -(math.Sin(d/s)/s + math.Cos(d/s)/(1+d)) / (1 + d) },
		),
		own( // a cone, which has a kink where its support ends
			func(d float64) float64 { return max(0, 1-d/s) },
			func(d float64) float64 { return -(1 + math.Copysign(1, s-d)) / (2 * s) },
		),
	}
}

// DrawFormulas returns the formulas for a random scale and exponent.
func DrawFormulas(rng *rand.Rand) []Formula {
	return Formulas(tc.LogUniform(rng, 0.02, 5), tc.Pick(rng, 0.5, 1, 1, 1.5, 2, 3, 0.1+2*rng.Float64()))
}
