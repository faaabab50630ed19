package tree

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
)

func TestTreeHoldsEachDistinctPointOnce(t *testing.T) {
	tc.Each(t, 60, func(t *testing.T, rng *rand.Rand) {
		dim, n := 1+rng.IntN(5), tc.Pick(rng, 1, 2, 33, 1000, 1000, 40_000)
		coords := tc.Coords(rng, tc.Pick(rng, tc.Shapes...), dim, n)
		coords = tc.Affine(coords, tc.Pick(rng, 1, 1e-12, 1e-200, -1e100), tc.Pick(rng, 0, 0, -0.5, 1e8))
		split := dim * rng.IntN(n+1)
		tree, err := New(t.Context(), 1+rng.IntN(3), dim, coords[:split], coords[split:])
		tc.Must(t, err)

		distinct := map[string]bool{}
		for i, at := range tree.Index {
			for a := range dim {
				tc.Close(t, "a sorted coordinate", tree.Axis(a)[at], coords[i*dim+a], 0)
			}
			distinct[fmt.Sprint(tc.Affine(coords[i*dim:][:dim], 1, 0))] = true
		}
		if tree.N != len(distinct) || dim == 1 && !slices.IsSorted(tree.Coords) {
			t.Fatalf("%d points for %d distinct ones, or a line out of order", tree.N, len(distinct))
		}
		for _, node := range tree.Nodes {
			for i := node.Lo; i < node.Hi; i++ {
				if x := tree.At(i); node.Gap2(&Box{x, x}) > 0 || node.Left == 0 && node.Len() > LeafSize {
					t.Fatalf("point %v is outside its node %v, or the leaf is too large", x, node)
				}
			}
		}

		counts, signed, want := make([]float64, tree.N), make([]float64, tree.N), make([][2]float64, tree.N)
		ones := slices.Repeat([]float64{1}, n)
		tree.Gather(2, counts, ones, 1)
		tree.GatherSigned(2, signed, ones[:split/dim], ones[split/dim:], 1)
		for i, at := range tree.Index {
			want[at][min(1, i*dim/max(split, 1)+1-min(split, 1))]++
		}
		for at, w := range want {
			tc.Close(t, "a count", counts[at], w[0]+w[1], 0)
			tc.Close(t, "a signed count", signed[at], w[0]-w[1], 0)
		}
	})
}
