package mixture

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/massdist/massdist/internal/simd"
	tc "github.com/massdist/massdist/internal/testcloud"
)

func TestRulesIntegratePolynomials(t *testing.T) {
	for n := 2; n <= 30; n++ {
		x, w := legendre(n)
		for power := 0; power < 2*n; power += 2 {
			var sum float64
			for i := range x {
				sum += w[i] * math.Pow(x[i], float64(power))
			}
			tc.Close(t, "an integral", sum, 2/float64(power+1), 2e-15)
		}
	}
}

func TestBandsAndRestAddUpToTheKernel(t *testing.T) {
	tc.Each(t, 300, func(t *testing.T, rng *rand.Rand) {
		diameter, tol := tc.LogUniform(rng, 1e-40, 1e40), tc.LogUniform(rng, 1e-13, 1e-2)
		k := Kernel{tc.Pick(rng, Gauss, Laplace, LaplaceCost, IMQ, Energy), diameter * tc.LogUniform(rng, 1e-7, 1e7)}
		ladder, rung := newLadder(k, diameter, tol, false), 1
		for top := rng.IntN(50); rung < top && ladder.Reach(rung) > 0; {
			rung++
		}
		for range 30 {
			d := diameter * tc.Pick(rng, 1, rng.Float64(), tc.LogUniform(rng, 1e-9, 1))
			var got float64
			for _, term := range ladder.Band(0, rung).Terms {
				got += term.Weight * math.Exp(-term.Rate*d*term.Rate*d)
			}
			if rest := ladder.Rest(rung); ladder.Reach(rung) > 0 {
				pairs := simd.Pairs{X: &simd.Points{Dim: 1, N: 1, Coords: []float64{d}}, Y: &simd.Points{Dim: 1, N: 1, Coords: []float64{0}}}
				got += pairs.Sum(&rest, []int32{0}, []simd.Span{{Hi: 1, Times: 1}}, []float64{1}, false)[0]
			}
			u := d / k.Scale
			want := [...]float64{math.Exp(-u * u), math.Exp(-u), u * math.Exp(-u), 1 / math.Hypot(d, k.Scale), -d}[k.Kind]
			t.Logf("%+v at rung %d, tolerance %g, distance %g of %g", k, rung, tol, d, diameter)
			tc.Close(t, "the kernel", got, want, tol*k.Max(diameter)/2)
		}
	})
}
