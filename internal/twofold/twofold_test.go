package twofold

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

func TestAgainstBigFloats(t *testing.T) {
	exact := func(a Num) *big.Float {
		return new(big.Float).SetPrec(500).Add(big.NewFloat(a.Hi), big.NewFloat(a.Lo))
	}
	rng := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		a, b := Sum(rng.NormFloat64(), 1e-9*rng.Float64()), Sum(rng.NormFloat64(), 1e-9*rng.Float64())
		x, y := exact(a), exact(b)
		for name, c := range map[string]struct {
			got  Num
			want *big.Float
		}{
			"Add":  {a.Add(b), new(big.Float).Add(x, y)},
			"Sub":  {a.Sub(b), new(big.Float).Sub(x, y)},
			"Plus": {a.Plus(b.Hi), new(big.Float).Add(x, big.NewFloat(b.Hi))},
			"Grow": {a.Grow(b.Hi / 8), new(big.Float).Mul(x, exact(Sum(1, b.Hi/8)))},
		} {
			if off, _ := c.want.Sub(c.want, exact(c.got)).Float64(); math.Abs(off) > 0x1p-103*max(math.Abs(a.Hi), math.Abs(b.Hi)) {
				t.Fatalf("%s of %v and %v is off by %g", name, a, b, off)
			}
		}
	}
}
