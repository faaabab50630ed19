package fourier

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/massdist/massdist/internal/sum/sumtest"
	tc "github.com/massdist/massdist/internal/testcloud"
)

// checkRegion compares a region's nodes and box with its points, and then does so for its parts.
func checkRegion(t *testing.T, r *region) (points []int32) {
	for _, id := range r.nodes() {
		for i := r.targets.Nodes[id].Lo; i < r.targets.Nodes[id].Hi; i++ {
			points = append(points, i)
		}
	}
	if len(points) != r.points || !slices.IsSorted(points) {
		t.Fatalf("the nodes hold %d of %d points, or are out of order", len(points), r.points)
	}
	for _, i := range points {
		for a, x := range r.targets.At(i) {
			if x < r.Min[a] || x > r.Max[a] {
				t.Fatalf("point %d is outside its region's box", i)
			}
		}
	}
	if len(r.atoms) == 1 {
		return points
	}
	parts := r.divide()
	inParts := slices.Concat(checkRegion(t, parts[0]), checkRegion(t, parts[1]))
	slices.Sort(inParts)
	if !slices.Equal(inParts, points) {
		t.Fatal("the parts do not hold each point once")
	}
	return points
}

func TestRegionsHoldEachTargetOnce(t *testing.T) {
	tc.Each(t, 8, func(t *testing.T, rng *rand.Rand) {
		dim := 1 + rng.IntN(3)
		targets := sumtest.Tree(t, dim, tc.Coords(rng, tc.Pick(rng, "uniform", "clustered", "collinear"), dim, 8000))
		all := newRegion(targets, atomsOf(targets))
		if points := checkRegion(t, all); len(points) != targets.N {
			t.Errorf("%d of %d targets are in the first region", len(points), targets.N)
		}
	})
}

func TestOnlyHeavyTailsHaveACore(t *testing.T) {
	tc.Each(t, 6, func(t *testing.T, rng *rand.Rand) {
		dim := 1 + rng.IntN(3)
		coords := tc.Uniform(rng, 20000*dim, -math.Pi/2, math.Pi/2)
		even := sumtest.Tree(t, dim, slices.Clone(coords))
		if core, _ := newRegion(even, atomsOf(even)).core(); core != nil {
			t.Error("an even cloud has a core")
		}
		for i, angle := range coords {
			coords[i] = math.Tan(angle)
		}
		cauchy := sumtest.Tree(t, dim, coords)
		all := newRegion(cauchy, atomsOf(cauchy))
		checkRegion(t, all)
		core := all.divide()[0]
		for a := range dim {
			if core.Min[a] > -1 || core.Max[a] < 1 {
				t.Errorf("the core %v is not around the origin", core.Box)
			}
		}
	})
}
