package sliced

import (
	"math"

	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/notice"
)

// profile is the kernel on a line whose mean over directions is a radial kernel:
// ∫ density(ω)·cos(ωt) dω over ω ≥ 0, where density is that of the length of the radial kernel's frequencies.
type profile struct {
	density func(freq float64) float64 // nil for the energy kernel, which is all kink
	kink    float64                    // near 0 the kernel falls as kink·|t|
	reach   float64                    // beyond it the kernel is below 1e-5 of its peak
	maxFreq float64                    // what lies above is the kink's, or negligible
	cell    float64                    // the widest on which a cubic stands for the waves that matter
}

// tol returns the error of a slice's form, relative to it.
func (p *profile) tol() (tol float64) {
	if p.density != nil {
		tol = 5e-4 // of the cubics, and of the frequencies left out
	}
	if p.kink > 0 {
		tol += binTol
	}
	return tol
}

// Serves reports whether a kernel's profile is known. That does not depend on the dimension.
func Serves(k radial.Kernel) bool {
	_, err := newProfile(k, 2)
	return err == nil
}

// newProfile returns that of a kernel in a dimension, or an error if none is known.
func newProfile(k radial.Kernel, dim int) (profile, error) {
	d := float64(dim)
	switch {
	case k.Gaussian:
		return gaussProfile(d, k.Scale), nil
	case k.Name == "laplace":
		return laplaceProfile(d, k.Scale), nil
	case k.Name == "imq":
		return imqProfile(d, k.Scale), nil
	case k.Exponent == 1:
		return profile{kink: shrinkage(d)}, nil
	}
	return profile{}, notice.New("bad-setting",
		"%v cannot serve the %s kernel: slices need its counterpart on a line, which massdist does not have",
		setting.Slices, k.Name)
}

// A cell is so many radians of the highest frequency. Under a kink, little but the kink is left near that.
const smoothCell, kinkedCell = 0.35, 1.4

// shrinkage returns the ratio of a distance in d dimensions to its mean projection on a direction.
func shrinkage(d float64) float64 { return math.SqrtPi * math.Exp(logGamma((d+1)/2)-logGamma(d/2)) }

// tailReach returns, in kernel scales, where a tail of the order of t^−d ends. In an even dimension every
// profile has one.
func tailReach(d float64) float64 { return 2 * math.Pow(1e5, 1/d) }

func logGamma(x float64) float64 {
	y, _ := math.Lgamma(x)
	return y
}

// gaussProfile returns that of exp(−r²/s²) in d dimensions.
func gaussProfile(d, s float64) profile {
	p := profile{reach: s * max(8, tailReach(d)), maxFreq: 2 * (math.Sqrt(d/2) + 4.5) / s}
	p.cell = smoothCell / p.maxFreq
	p.density = func(freq float64) float64 {
		u := s * freq / 2
		return s * math.Exp((d-1)*math.Log(u)-u*u-logGamma(d/2))
	}
	return p
}

// laplaceProfile returns that of exp(−r/s) in d dimensions.
func laplaceProfile(d, s float64) profile {
	shrink := shrinkage(d)
	p := profile{kink: shrink / s, reach: s * max(16, tailReach(d)), maxFreq: 40 * math.Sqrt(d) / s}
	p.cell = kinkedCell / p.maxFreq
	p.density = func(freq float64) float64 {
		u := s * freq
		return s * 2 * shrink / math.Pi / (1 + u*u) * math.Exp(-(d-1)/2*math.Log1p(1/(u*u)))
	}
	return p
}

// imqProfile returns that of 1/√(r² + s²) in d dimensions, which is (1 + t²/s²)^(−d/2)/s.
// That is the mean of exp(−g·t²/s²)/s over a Gamma variable g, here by trapezoids in log g.
func imqProfile(d, s float64) profile {
	p := profile{reach: s * math.Sqrt(math.Expm1(2/d*math.Log(1e6))), maxFreq: (math.Sqrt(40*d) + 20) / s}
	p.cell = smoothCell / p.maxFreq
	var rates, weights []float64
	step := min(0.3, 0.8/math.Sqrt(d))
	for x := -60/(d-1) - 10/math.Sqrt(d); x < math.Log1p(80/d+10/math.Sqrt(d)); x += step {
		g := d / 2 * math.Exp(x)
		rates = append(rates, g)
		weights = append(weights, step*math.Exp(d/2*math.Log(g)-g-logGamma(d/2))/math.Sqrt(math.Pi*g))
	}
	p.density = func(freq float64) (sum float64) {
		for q, g := range rates {
			sum += weights[q] * math.Exp(-(s*freq)*(s*freq)/(4*g))
		}
		return sum
	}
	return p
}
