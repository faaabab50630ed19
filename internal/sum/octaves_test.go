package sum

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/massdist/massdist/internal/subset"
	"github.com/massdist/massdist/internal/testcloud"
)

// plainForm is that of a subset, by a loop over all pairs.
func plainForm(points [][]float64, members []int32, octave int) (form float64) {
	w := slices.Repeat([]float64{-float64(len(members)) / float64(len(points))}, len(points))
	for _, i := range members {
		w[i]++
	}
	for i, x := range points {
		for j, y := range points {
			d := math.Ldexp(floats.Distance(x, y, 2), octave)
			form += w[i] * w[j] * math.Exp(-d*d)
		}
	}
	return form
}

func TestBothWaysToTheOctavesFormsAgreeWithPlainSums(t *testing.T) {
	const n, subsets, count, seed = 150, 5, 7, 9
	rng := rand.New(rand.NewPCG(1, 1))
	for _, c := range []struct{ dim, m int }{{1, 1}, {2, 37}, {3, 101}, {20, 24}} {
		coords := testcloud.Uniform(rng, (n+c.m)*c.dim, -0.3, 0.3)
		coords[0] = OctaveRange
		points := slices.Collect(slices.Chunk(coords, c.dim))
		o, batch := NewOctaves(c.dim, coords[:n*c.dim], count, 2), coords[n*c.dim:]
		order := subset.Shuffled(seed, n+c.m)
		for _, shuffled := range []bool{false, true} {
			forms := &OctaveForms{Reference: n, Batch: c.m}
			forms.Values = slices.Collect(slices.Chunk(make([]float64, count*(1+subsets)), 1+subsets))
			way := o.bySubsets
			if shuffled {
				way = o.byLabellings
			}
			testcloud.Must(t, way(t.Context(), forms, batch, seed))
			for q, got := range forms.Values {
				want := make([]float64, len(got))
				for k := range want {
					members := subset.NewDrawer(n+c.m).Members(seed, k, c.m)
					for i, member := range members {
						if k == 0 {
							members[i] = int32(n + i)
						} else if shuffled {
							members[i] = int32(order[member])
						}
					}
					want[k] = plainForm(points, members, q)
				}
				floats.AddConst(stat.Mean(want, nil)-stat.Mean(got, nil), got)
				if worst := floats.Distance(got, want, math.Inf(1)); worst > 1e-3*stat.StdDev(want, nil)+1e-5 {
					t.Errorf("%+v, by labellings %t, octave %d: %v, want %v", c, shuffled, q, got, want)
				}
			}
		}
	}
}
