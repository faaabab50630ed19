package tree

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
)

func build(t *testing.T, dim int, coords []float64) *Tree {
	tree, err := New(t.Context(), 2, dim, coords, nil)
	tc.Must(t, err)
	return tree
}

func TestNearVisitsAllPointsInReachAndNoLeafBeyond(t *testing.T) {
	tc.Each(t, 40, func(t *testing.T, rng *rand.Rand) {
		dim, radius, grain := 1+rng.IntN(3), tc.LogUniform(rng, 1e-3, 1), tc.Pick(rng, 0, 0, 0.1)
		tree := build(t, dim, tc.Coords(rng, tc.Pick(rng, tc.Shapes...), dim, 2000))
		box := build(t, dim, tc.Affine(tc.Uniform(rng, 2*dim, 0, 0.2), 1, rng.Float64())).Root().Box
		distance := func(b Box) (d float64) {
			for a := range dim {
				d = math.Hypot(d, max(0, b.Min[a]-box.Max[a], box.Min[a]-b.Max[a]))
			}
			return d
		}
		seen, last := make([]bool, tree.N), int32(0)
		tree.Near(&box, radius, grain, func(id int32) {
			n := &tree.Nodes[id]
			if n.Lo < last {
				t.Fatal("the nodes overlap, or are out of order")
			}
			for last = n.Lo; last < n.Hi; last++ {
				seen[last] = true
			}
		})
		for _, n := range tree.Nodes {
			if n.Left == 0 && grain == 0 && seen[n.Lo] && distance(n.Box) > radius {
				t.Fatalf("a leaf %g away was visited, at a radius of %g", distance(n.Box), radius)
			}
		}
		for i := range int32(tree.N) {
			if x := tree.At(i); !seen[i] && distance(Box{x, x}) < radius {
				t.Fatalf("the point %v was missed", x)
			}
		}
	})
}

func TestCellsVisitEachPointOnceInItsCell(t *testing.T) {
	tc.Each(t, 20, func(t *testing.T, rng *rand.Rand) {
		dim, side, last := 1+rng.IntN(3), PowerOfTwo(tc.LogUniform(rng, 1e-3, 2)), int32(0)
		tree := build(t, dim, tc.Affine(tc.Coords(rng, tc.Pick(rng, tc.Shapes...), dim, 1000), 1, -0.5))
		tree.Cells(0, side, func(corner [3]float64, lo, hi int32) {
			tc.Close(t, "a run's start", float64(lo), float64(last), 0)
			for ; last < hi; last++ {
				for a, x := range tree.At(last) {
					if x < corner[a] || x >= corner[a]+side || math.Mod(corner[a], side) != 0 {
						t.Fatalf("%v is not in the cell at %v of side %g", tree.At(last), corner, side)
					}
				}
			}
		})
		tc.Close(t, "the last run's end", float64(last), float64(tree.N), 0)
	})
}

func TestHalvesHoldTheBoxFarFromTheOrigin(t *testing.T) {
	tc.Each(t, 50, func(t *testing.T, rng *rand.Rand) {
		box := build(t, 3, tc.Affine(tc.Uniform(rng, 6, 0, 1), 1, tc.LogUniform(rng, 1, 1e12))).Root().Box
		centre, half := box.Halves()
		for a := range half {
			if box.Max[a]-centre[a] > half[a] || centre[a]-box.Min[a] > half[a] {
				t.Fatalf("%v ± %v does not hold %v", centre, half, box)
			}
		}
	})
}

func TestGridPlacesEachPointOnItsNode(t *testing.T) {
	tc.Each(t, 20, func(t *testing.T, rng *rand.Rand) {
		dim := 1 + rng.IntN(3)
		var axes [][]float64
		var coords []float64
		for range dim { // unevenly spaced, and longer than the cache of values
			axes = append(axes, tc.Uniform(rng, 1+rng.IntN([]int{600, 300, 20}[dim-1]), -1, 1))
		}
		for range 20_000 {
			for _, axis := range axes {
				coords = append(coords, tc.Pick(rng, axis...))
			}
		}
		tree := build(t, dim, coords)
		g, size := tree.Grid(), 1
		if g == nil {
			t.Fatal("no grid was found")
		}
		for a, axis := range slices.Backward(g.Axes) {
			slices.Sort(axes[a])
			if !slices.Equal(axis, axes[a]) {
				t.Fatalf("axis %d is %v, want %v", a, axis, axes[a])
			}
			for i, node := range g.At {
				if axis[int(node)/size%len(axis)] != tree.Axis(a)[i] {
					t.Fatalf("the point %v is not on its node %d", tree.At(int32(i)), node)
				}
			}
			size *= len(axis)
		}
		tc.Close(t, "the size", float64(g.Size), float64(size), 0)
	})
}

func TestScatteredPointsHaveNoGrid(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	if build(t, 2, tc.Uniform(rng, 200, 0, 1)).Grid() != nil ||
		build(t, 1, tc.Uniform(rng, longestAxis+1, 0, 1)).Grid() != nil {
		t.Error("a grid was found")
	}
}
