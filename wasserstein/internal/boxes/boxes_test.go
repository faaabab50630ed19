package boxes

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/massdist/massdist/internal/ground"
)

func uniform(rng *rand.Rand, n int, shift, scale float64) []float64 {
	xs := make([]float64, n)
	for k := range xs {
		xs[k] = shift + scale*rng.Float64()
	}
	return xs
}

func arranged(t *testing.T, dim int, coords []float64, order []int) (sorted []float64) {
	t.Helper()
	if err := Arrange(t.Context(), dim, coords, order); err != nil {
		t.Fatal(err)
	}
	for _, i := range order {
		sorted = append(sorted, coords[i*dim:][:dim]...)
	}
	return sorted
}

func TestArrange(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	const side = 32
	var grid []float64
	for i := range side * side {
		grid = append(grid, float64(i/side), float64(i%side))
	}
	sorted := arranged(t, 2, grid, rng.Perm(side*side))
	if !slices.Equal(sorted, arranged(t, 2, grid, rng.Perm(side*side))) {
		t.Error("the result depends on the order given")
	}
	for width := 2; width < side; width *= 2 {
		for k, x := range sorted {
			first := sorted[k-k%(2*width*width)+k%2]
			if int(x)/width != int(first)/width {
				t.Fatalf("point %d is outside its cell of width %d", k/2, width)
			}
		}
	}
}

// The potentials make all points tie for one source, as on the edge of a bound.
func TestScanMissesNothing(t *testing.T) {
	for seed := range uint64(400) {
		rng := rand.New(rand.NewPCG(seed, 1))
		pick := func(options ...float64) float64 { return options[rng.IntN(len(options))] }
		r, dim, n := ground.Power(pick(1, 2, 2, 1.5, 7)), int(pick(1, 2, 3, 6)), 1+rng.IntN(300)
		scale := pick(1, 1, 1e-150, 1e-200, 1e20)
		origin := scale * pick(0, 1e9)
		coords := arranged(t, dim, uniform(rng, n*dim, origin, scale), rng.Perm(n))
		source, noise := uniform(rng, dim, origin+scale*pick(0, 3, 1e6), scale), r.Raise(scale)*pick(0, 1e-15, 0.1)
		partner := [][]float64{source, source, nil, uniform(rng, dim, origin, scale)}[rng.IntN(4)]
		pot := make([]float64, n)
		ix := New(r, dim, coords)
		ix.Load(func(j int) (float64, []float64) {
			pot[j] = r.Cost(source, coords[j*dim:]) + noise*rng.NormFloat64()
			if rng.IntN(20) == 0 {
				pot[j] = math.Inf(-1)
			}
			return pot[j], partner
		})
		for _, x := range [][]float64{source, coords[:dim], uniform(rng, dim, origin, scale)} {
			some := rng.IntN(n)
			limit := math.Nextafter(r.Cost(x, coords[some*dim:])-pot[some], math.Inf(1))
			visits := make([]int, n)
			ix.Scan(x, limit, func(j int, cost float64) float64 {
				visits[j]++
				if cost != r.Cost(x, coords[j*dim:]) {
					t.Fatalf("seed %d: the cost of point %d is not that of Cost", seed, j)
				}
				return limit
			})
			for j, got := range visits {
				want := r.Cost(x, coords[j*dim:])-pot[j] < limit
				if got > 1 || want != (got == 1) {
					t.Fatalf("seed %d: point %d had %d visits, and is below the limit: %v", seed, j, got, want)
				}
			}
		}
	}
}

// A cloud moves far. Bounds blind to the slopes would leave most leaves open.
func TestFewLeavesAreOpen(t *testing.T) {
	const n, far = 1 << 14, 5.0
	rng := rand.New(rand.NewPCG(1, 2))
	coords := arranged(t, 2, uniform(rng, 2*n, 0, 1), rng.Perm(n))
	for _, r := range []ground.Power{2, 3} {
		slope := float64(r) * math.Pow(far, float64(r)-1)
		source := func(j int) []float64 { return []float64{coords[2*j] - far, coords[2*j+1]} }
		ix := New(r, 2, coords)
		ix.Load(func(j int) (float64, []float64) { return slope * coords[2*j], source(j) })
		for j := 0; j < n; j += 1000 {
			open, least := 0, r.Raise(far)-slope*coords[2*j]
			for b := ix.leaves; b < 2*ix.leaves; b += 2 {
				if one, two := ix.floors(b, source(j)); min(one, two) < least {
					open++
				}
			}
			if open == 0 || open > 12 {
				t.Errorf("r = %g: %d of %d pairs of leaves are open", r, open, ix.leaves/2)
			}
		}
	}
}
