package search

import (
	"math/rand/v2"
	"testing"

	"github.com/massdist/massdist/wasserstein/internal/boxes"
)

// cloud arranges points that are spread over their first few axes.
func cloud(t *testing.T, rng *rand.Rand, n, dim, spread int) (arranged []float64) {
	coords, order := make([]float64, n*dim), make([]int, n)
	for i := range order {
		order[i] = i
		for a := range spread {
			coords[i*dim+a] = rng.Float64()
		}
	}
	if err := boxes.Arrange(t.Context(), dim, coords, order); err != nil {
		t.Fatal(err)
	}
	for _, i := range order {
		arranged = append(arranged, coords[i*dim:][:dim]...)
	}
	return arranged
}

func TestChoiceFollowsIntrinsicDimension(t *testing.T) {
	const n, dim = 4000, 40
	rng := rand.New(rand.NewPCG(1, 0))
	for spread, wantTable := range map[int]bool{2: false, dim: true} {
		p := Pairs{R: 2, Dim: dim, Threads: 1}
		for side := range p.Coords {
			p.Coords[side] = cloud(t, rng, n, dim, spread)
		}
		if err := p.Load(t.Context(), 0, func(int) (float64, []float64) { return 0, nil }); err != nil {
			t.Fatal(err)
		}
		if (p.table != nil) != wantTable {
			t.Errorf("points on %d axes: the use of products is %v", spread, !wantTable)
		}
	}
}
