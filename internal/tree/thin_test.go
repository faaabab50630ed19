package tree

import (
	"math/rand/v2"
	"slices"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
)

func TestTheDataDecideWhatIsSearchable(t *testing.T) {
	const n = 12_000
	rng := rand.New(rand.NewPCG(1, 1))
	for _, c := range []struct {
		name   string
		dim    int
		coords []float64
		want   bool
	}{
		{"a cube", 3, tc.Uniform(rng, 3*n, 0, 1), true},
		{"a sheet in 4-D", 4, tc.Sheet(rng, 4, n), true},
		{"a sheet in 10-D", 10, tc.Sheet(rng, 10, n), true},
		{"a small sheet", 6, tc.Sheet(rng, 6, 300), false},
		{"a filled 6-D box", 6, tc.Uniform(rng, 6*n, 0, 1), false},
		{"a sheet with too many axes", 40, tc.Sheet(rng, 40, n), false},
	} {
		tree, err := New(t.Context(), 2, c.dim, c.coords, nil)
		tc.Must(t, err)
		if tree.Searchable() != c.want {
			t.Errorf("%s: searchable is %v", c.name, !c.want)
		}
	}
}

func TestHalvesDoNotDependOnTheInputsOrder(t *testing.T) {
	tc.Each(t, 12, func(t *testing.T, rng *rand.Rand) {
		dim := 4 + rng.IntN(8)
		points := slices.Collect(slices.Chunk(tc.Coords(rng, tc.Pick(rng, tc.Shapes...), dim, 9000), dim))
		first, err := New(t.Context(), 1, dim, slices.Concat(points...), nil)
		tc.Must(t, err)
		rng.Shuffle(len(points), func(i, j int) { points[i], points[j] = points[j], points[i] })
		second, err := New(t.Context(), 3, dim, slices.Concat(points...), nil)
		tc.Must(t, err)
		if !slices.Equal(first.Coords, second.Coords) {
			t.Error("the sorted points differ")
		}
		extent := first.Extents(dim - 1)
		for id, n := range first.Nodes {
			coords := first.Axis(dim - 1)[n.Lo:n.Hi]
			if lo, hi := extent(int32(id)); lo != slices.Min(coords) || hi != slices.Max(coords) {
				t.Fatalf("node %d is said to reach from %g to %g", id, lo, hi)
			}
		}
	})
}

func TestCloseRunsAreAsLongAsTheirWidthAllows(t *testing.T) {
	places := [][]float64{{0, 0.5, 1, 1, 9, 9.1}, {0, 1, 0, 1.2, 0, 0}}
	var ends []int
	CloseRuns(0, 6, 2, 1, func(a, i int) float64 { return places[a][i] }, func(end int) bool {
		ends = append(ends, end)
		return true
	})
	if want := []int{3, 4, 6}; !slices.Equal(ends, want) {
		t.Errorf("the runs end at %v, want %v", ends, want)
	}
}
