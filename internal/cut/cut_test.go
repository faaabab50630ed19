package cut

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/massdist/massdist/internal/radial"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
)

func describe(t *testing.T, k kernel.Kernel) radial.Kernel {
	described, err := radial.From(k)
	tc.Must(t, err)
	return described
}

func anyLadder(t *testing.T, rng *rand.Rand) *Ladder {
	s := tc.LogUniform(rng, 0.03, 3)
	spec := Spec{Dim: 3, Diameter: 1, Tol: tc.LogUniform(rng, 1e-11, 1e-3)}
	spec.Kernel = describe(t, tc.Pick[kernel.Kernel](rng,
		kernel.Energy{}, kernel.Laplace{Scale: s}, kernel.IMQ{Scale: s}, kernel.Matern32{Scale: s},
		kernel.Power{Exponent: 0.5}, kernel.Inverse{Exponent: 1}, kernel.Log{},
	))
	if spec.Kernel.Singular {
		spec.Spacing = 0.01
	}
	return NewLadder(spec)
}

// lastCut returns one of the first few.
func lastCut(t *testing.T, rng *rand.Rand, l *Ladder) int {
	for cut := 2 + rng.IntN(9); cut > 0; cut-- {
		if l.Has(cut) {
			return cut
		}
	}
	t.Fatalf("%s has no cut", l.Kernel.Name)
	return 0
}

func TestBandsAndRestAddUpToTheKernel(t *testing.T) {
	tc.Each(t, 30, func(t *testing.T, rng *rand.Rand) {
		l := anyLadder(t, rng)
		last := lastCut(t, rng, l)
		middle := rng.IntN(last)
		for range 50 {
			d := tc.LogUniform(rng, 1e-6, 1)
			sum := l.Band(middle, last).At(d)
			if middle > 0 {
				sum += l.Band(0, middle).At(d)
			}
			if d < l.Reach(last) {
				sum += l.Rest(last).At(d)
			}
			want := l.Kernel.At(d)
			tc.Close(t, l.Kernel.Name, sum, want, l.Tol*l.Kernel.Max(l.Spacing, 1)/8+1e-13*math.Abs(want))
		}
	})
}

// The fit's own filter plays no part here: the band's Fourier series comes from plain sums on a far finer grid.
func TestABandIsWithinItsToleranceOfItsLowFrequencies(t *testing.T) {
	tc.Each(t, 16, func(t *testing.T, rng *rand.Rand) {
		l := anyLadder(t, rng)
		last := lastCut(t, rng, l)
		if last == 1 {
			last = 2
		}
		if !l.Has(last) {
			return // a smooth kernel has been taken whole
		}
		b := l.Band(max(1, last-3), last)
		const samples = 1500
		step := 1.2 * b.Reach / samples
		values := make([]float64, samples)
		for m := range values {
			values[m] = b.At((float64(m) + 0.5) * step)
		}
		low := make([]float64, samples)
		for k := 0; float64(k)*math.Pi/(samples*step) <= b.Freq+math.Pi/(2*samples*step); k++ {
			wave := make([]float64, samples)
			var coef, norm float64
			for m := range wave {
				wave[m] = math.Cos(math.Pi * float64(k*(2*m+1)%(4*samples)) / (2 * samples))
				coef += wave[m] * values[m]
				norm += wave[m] * wave[m]
			}
			for m := range low {
				low[m] += coef / norm * wave[m]
			}
		}
		for m := range low {
			tc.Close(t, l.Kernel.Name, low[m], values[m], b.Tol)
		}
	})
}

// The time of a sum goes with frequency × reach, which for a mixture of Gaussians would be about 24 here.
func TestTheFitNeedsFewWaves(t *testing.T) {
	l := NewLadder(Spec{Kernel: describe(t, kernel.Energy{}), Dim: 3, Diameter: 1, Tol: 1e-7})
	const cut = 11 // at a reach of 1/32
	if !l.Has(cut) {
		t.Fatal("no such cut")
	}
	if product := l.Band(0, cut).Freq * l.Reach(cut); product > 13.5 {
		t.Errorf("frequency × reach is %g", product)
	}
}

func TestASmoothKernelEndsWithoutARest(t *testing.T) {
	l := NewLadder(Spec{Kernel: describe(t, kernel.IMQ{Scale: 0.2}), Dim: 2, Diameter: 1, Tol: 1e-8})
	last := 1
	for l.Has(last + 1) {
		last++
	}
	// Its spectrum falls as exp(−0.2·frequency).
	if freq := l.Band(0, last).Freq; l.Reach(last) != 0 || freq < 80 || freq > 130 {
		t.Errorf("the last cut has the reach %g and the frequency %g", l.Reach(last), freq)
	}
}

func TestNoCutIsShortOfAFlaw(t *testing.T) {
	const flaw = 0.3
	for name, f := range map[string]func(float64) float64{
		"kink": func(d float64) float64 { return math.Abs(d - flaw) },
		"step": func(d float64) float64 { return d + 1e-5*math.Copysign(1, d-flaw) },
		"gap":  func(d float64) float64 { return math.Sqrt((d - flaw) * (d - 1.01*flaw)) },
		"spike": func(d float64) float64 {
			return math.Exp(-200*d) + math.Exp(-(d-flaw)*(d-flaw)/1e-7)
		},
	} {
		l := NewLadder(Spec{Kernel: describe(t, kernel.Func{F: f}), Dim: 2, Diameter: 1, Tol: 1e-8})
		for cut := 0; l.Has(cut); cut++ {
			if l.Reach(cut) < flaw {
				t.Errorf("%s: cut %d has the reach %g", name, cut, l.Reach(cut))
				break
			}
		}
	}
}
