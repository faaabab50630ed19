package products

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/massdist/massdist/internal/ground"
)

const dim = 30

// layouts make a coordinate of point i from a normal number.
var layouts = map[string]func(i int, normal float64) float64{
	"normal":          func(_ int, z float64) float64 { return z },
	"far origin":      func(_ int, z float64) float64 { return 1e9 + z },
	"near duplicates": func(i int, z float64) float64 { return float64(i%3) + 1e-9*z },
	"duplicates":      func(i int, _ float64) float64 { return float64(i%3) / 7 },
	"far clusters":    func(i int, z float64) float64 { return 1e3*float64(i%2) + z },
	"underflow":       func(_ int, z float64) float64 { return 1e-160 * z },
}

func draw(rng *rand.Rand, layout func(int, float64) float64, sizes [2]int) (coords [2][]float64) {
	for side, n := range sizes {
		for k := range n * dim {
			coords[side] = append(coords[side], layout(k/dim, rng.NormFloat64()))
		}
	}
	return coords
}

// Each limit is one bit above a pair's cost less potential, so a bound that is too high at all loses that pair.
func TestScanFindsEveryPair(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	for name, layout := range layouts {
		for trial, r := range []ground.Power{1, 2, 1.5, 7} {
			t.Run(fmt.Sprint(name, " r=", r), func(t *testing.T) {
				sizes := [2]int{21, block + 37}
				if trial >= 2 {
					slices.Reverse(sizes[:])
				}
				coords := draw(rng, layout, sizes)
				for _, keptShare := range []float64{0, 0.9, 2} {
					table := New(r, dim, coords)
					if err := table.Keep(t.Context(), 2, keptShare*float64(8*sizes[0]*sizes[1])); err != nil {
						t.Fatal(err)
					}
					checkScan(t, rng, table, 0)
					checkScan(t, rng, table, 1)
				}
			})
		}
	}
}

func checkScan(t *testing.T, rng *rand.Rand, table *Table, side int) {
	t.Helper()
	cost := func(i, j int) float64 { return table.r.Cost(table.point(side, i), table.point(1-side, j)) }
	pot := make([]float64, table.size(1-side))
	for j := range pot {
		pot[j] = float64(rng.IntN(2)) * cost(0, 0)
	}
	limits, want := make([]float64, table.size(side)), make([][]int, table.size(side))
	for i := range limits {
		edge := rng.IntN(len(pot))
		limits[i] = math.Nextafter(cost(i, edge)-pot[edge], math.Inf(1))
		for j, p := range pot {
			if cost(i, j)-p < limits[i] {
				want[i] = append(want[i], j)
			}
		}
	}
	got := make([][]int, len(limits))
	table.Scan(t.Context(), side, 0, slices.Clone(limits), pot, func(i, j int, _ float64) float64 {
		got[i] = append(got[i], j)
		return limits[i]
	})
	for i := range got {
		slices.Sort(got[i])
		if !slices.Equal(got[i], want[i]) {
			t.Fatalf("point %d of side %d: found %d pairs, want %d", i, side, len(got[i]), len(want[i]))
		}
	}
}

// The bounds are so tight that a search for the nearest point takes hardly another cost.
func TestFewCostsAreTaken(t *testing.T) {
	const n = 500
	for _, name := range []string{"normal", "far origin", "near duplicates", "far clusters"} {
		table := New(2, dim, draw(rand.New(rand.NewPCG(2, 0)), layouts[name], [2]int{lanes, n}))
		limits := slices.Repeat([]float64{math.Inf(1)}, lanes)
		var costs int
		tile := table.newPanel(0, 0).tile(make([]float64, n*lanes), 0, n)
		scanTile(tile, limits, make([]float64, n), func(i, j int) {
			costs++
			limits[i] = min(limits[i], table.r.Cost(table.point(0, i), table.point(1, j)))
		})
		if costs > 2*lanes {
			t.Errorf("%s: %d costs for %d points", name, costs, lanes)
		}
	}
}
