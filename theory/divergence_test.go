package theory_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/theory"
)

func TestDivergencesAgainstTheirDefinitions(t *testing.T) {
	testcloud.Each(t, 20, func(t *testing.T, rng *rand.Rand) {
		p, q := testcloud.Uniform(rng, 20, 0, 3), testcloud.Uniform(rng, 20, 0, 2)
		var kl, chiSquare float64
		for i := range p {
			kl += p[i]*math.Log(p[i]/q[i]) - p[i] + q[i]
			chiSquare += (p[i] - q[i]) * (p[i] - q[i]) / q[i]
		}
		got, err := theory.KL(p, q)
		testcloud.Must(t, err)
		testcloud.Close(t, "KL", got, kl, 1e-13*kl)
		got, err = theory.Bregman(p, q, func(z float64) float64 { return z * math.Log(z) }, 1)
		testcloud.Must(t, err)
		testcloud.Close(t, "Bregman of z log z", got, kl, 1e-13*kl)
		got, err = theory.Bregman(p, q, func(z float64) float64 { return z * z }, 2)
		testcloud.Must(t, err)
		testcloud.Close(t, "Bregman of z²", got, chiSquare, 1e-13*chiSquare)
	})
}

func TestKLAtTheEdges(t *testing.T) {
	for _, c := range []struct{ p, q, want float64 }{
		{0, 0, 0}, {0, 2, 2}, {1 + 0x1p-40, 1, 0x1p-81},
		{1e200, 1e-200, 1e200 * (400*math.Ln10 - 1)}, {1e-200, 1e200, 1e200}, {1, 0, inf},
	} {
		got, err := theory.KL([]float64{c.p}, []float64{c.q})
		testcloud.Must(t, err)
		testcloud.Close(t, "KL", got, c.want, 1e-12*min(c.want, math.MaxFloat64))
	}
}

func TestDivergencesRefuseBadInput(t *testing.T) {
	one, square := []float64{1}, func(z float64) float64 { return z * z }
	for _, bad := range [][]float64{{-1}, {math.NaN()}, {inf}, {1, 1}} {
		if _, err := theory.KL(one, bad); err == nil {
			t.Errorf("KL took %v", bad)
		}
	}
	if _, err := theory.Bregman(one, []float64{0}, square, 2); err == nil {
		t.Error("Bregman took a p without a density")
	}
	if _, err := theory.Bregman([]float64{0}, one, func(z float64) float64 { return z * math.Log(z) }, 1); err == nil {
		t.Error("Bregman took a NaN from phi")
	}
}

func TestHolderConstantsHoldAndAreLeast(t *testing.T) {
	for _, s := range []float64{0.01, 1, 30} {
		for _, k := range []kernel.Kernel{
			kernel.Gauss{Scale: s}, kernel.Laplace{Scale: s}, kernel.IMQ{Scale: s}, kernel.Energy{},
			kernel.Matern32{Scale: s}, kernel.Matern52{Scale: s},
			kernel.Power{Exponent: 0.3}, kernel.Power{Exponent: 1.7},
		} {
			alpha, c, err := theory.Holder(k)
			testcloud.Must(t, err)
			var largest float64
			for d := 1e-4 * s; d < 100*s; d *= 1.5 {
				largest = max(largest, math.Sqrt(2*k.At(0)-2*k.At(d))/math.Pow(d, alpha))
			}
			testcloud.Close(t, k.String(), c, largest, 1e-4*largest)
		}
	}
	for _, k := range []kernel.Kernel{nil, kernel.Gauss{}, kernel.Laplace{Scale: -1}, kernel.IMQ{Scale: inf}} {
		if _, _, err := theory.Holder(k); err == nil {
			t.Errorf("Holder took %#v", k)
		}
	}
	for _, k := range []kernel.Kernel{kernel.Log{}, kernel.Power{Exponent: 2}, kernel.Func{F: math.Cos}} {
		if _, _, err := theory.Holder(k); !errors.Is(err, theory.ErrNotApplicable) {
			t.Errorf("the %v kernel gave %v", k, err)
		}
	}
}
