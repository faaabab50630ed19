package spectral

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/sum/fourier/near"
	"github.com/massdist/massdist/internal/tree"
)

// Rest is the part of the kernel that a spectrum lacks.
type Rest struct{ rest *near.Rest }

// Cross returns vᵀKw for the rest, with v on the targets and w on the sources.
// Those two may be one, and then v must be w.
func (r *Rest) Cross(
	ctx context.Context, threads int, targets *tree.Tree, v []float64, sources *tree.Tree, w []float64,
) (float64, error) {
	field := near.New(sources, targets, sources == targets)
	field.Add(0, r.rest)
	rows := make([]float64, targets.N)
	if err := field.Sum(ctx, threads, rows, w); err != nil {
		return 0, err
	}
	floats.Mul(rows, v)
	return floats.SumCompensated(rows), nil
}

// RestPrice returns the nanoseconds of the rest for one target that lies as the sources do.
func (c *Cut) RestPrice(sources *tree.Tree) float64 {
	if c.Reach == 0 {
		return 0
	}
	const samples = 32
	var neighbours int
	for k := range samples {
		x := sources.At(int32((2*k + 1) * sources.N / (2 * samples)))
		sources.Near(&tree.Box{Min: x, Max: x}, c.Reach, c.Reach/4, func(id int32) {
			neighbours += sources.Nodes[id].Len()
		})
	}
	return 2*near.RowPrice + float64(neighbours)/samples*near.PairPrice(c.space.Dim, c.ladder.RestTol(c.level))
}
