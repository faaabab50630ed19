package radix

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
)

func TestStable(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for name, draw := range map[string]func() float64{
		"normal":            rng.NormFloat64,
		"ties, signed zero": func() float64 { return math.Round(3 * rng.NormFloat64()) },
		"ties in clusters":  func() float64 { return float64(rng.IntN(50)) + 1e-12*float64(rng.IntN(5)) },
		"every magnitude":   func() float64 { return math.Ldexp(rng.NormFloat64(), rng.IntN(2000)-1070) },
		"one value":         func() float64 { return 7 },
	} {
		for _, n := range []int{0, 1, 300, 10_000} {
			values := make([]float64, n)
			for i := range values {
				values[i] = draw()
			}
			got := rng.Perm(n)[:(n+1)/2]
			want := slices.Clone(got)
			slices.SortStableFunc(want, func(i, j int) int {
				x, y := values[i], values[j]
				return cmp.Or(cmp.Compare(x, y), cmp.Compare(math.Copysign(1, x), math.Copysign(1, y)))
			})
			if err := Stable(t.Context(), values, got); err != nil || !slices.Equal(got, want) {
				t.Errorf("%s, %d values: wrong order, or the error %v", name, n, err)
			}
			ctx, cancel := context.WithCancel(t.Context())
			cancel()
			if err := Stable(ctx, values, got); !errors.Is(err, context.Canceled) || !slices.Equal(got, want) {
				t.Errorf("%s, %d values: a cancelled sort gave %v", name, n, err)
			}
		}
	}
}

func TestFloats(t *testing.T) {
	tc.Each(t, 30, func(t *testing.T, rng *rand.Rand) {
		x := tc.Coords(rng, tc.Pick(rng, tc.Shapes...), 1, tc.Pick(rng, 1, manyTies-1, 20_000))
		x = tc.Affine(x, 1, tc.Pick(rng, 0, -0.5))
		x[0] *= tc.Pick(rng, 1, 1e30) // an outlier gives all others the same key
		var s Floats
		got := s.Sort(x, slices.Min(x), slices.Max(x))
		if !slices.Equal(got, slices.Sorted(slices.Values(x))) {
			t.Fatal("the numbers are out of order")
		}
		for k, item := range s.Items {
			if x[uint32(item)] != got[k] {
				t.Fatalf("item %d does not lead back to its number", k)
			}
		}
	})
}
