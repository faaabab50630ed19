package ground

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestCost(t *testing.T) {
	for _, c := range []struct {
		r          Power
		unit, want float64
	}{{1, 1, 5}, {2, 1, 25}, {3, 1, 125}, {1.5, 5, 125}, {1, 1e-200, 5e-200}, {1.5, 5e-200, 125e-300}} {
		if got := c.r.Cost([]float64{c.unit, 0}, []float64{-2 * c.unit, 4 * c.unit}); math.Abs(got/c.want-1) > 1e-13 {
			t.Errorf("r = %g: got %g, want %g", c.r, got, c.want)
		}
	}
}

// A proof compares costs from both, so they must have the same bits.
func TestCostsAreCost(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	for _, r := range []Power{1, 2, 2.5} {
		for dim := 1; dim <= 5; dim++ {
			for _, unit := range []float64{1, 1e-160} {
				ys, costs := make([]float64, 20*dim), make([]float64, 20)
				for k := range ys {
					ys[k] = unit * rng.NormFloat64()
				}
				r.Costs(costs, ys[:dim], ys)
				for k, got := range costs {
					if want := r.Cost(ys[:dim], ys[k*dim:]); got != want {
						t.Fatalf("r = %g in %d-D: got %.17g, want %.17g", r, dim, got, want)
					}
				}
			}
		}
	}
}
