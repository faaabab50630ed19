package dense

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/sum/dense/tile"
)

// dealtSources are summed in single precision before their sum joins the total.
const dealtSources = 32 * tile.Block

// LabelledForms returns wᵀKw for many vectors that take two values: weights[b], where b
// is a point's bit in the deal. They share each tile of the kernel.
func (s *Single) LabelledForms(ctx context.Context, deals [][]uint32, weights [2]float64) ([]float64, error) {
	p, count := &s.pairs, len(deals)
	labels := make([]uint32, len(deals[0])*count)
	for d, words := range deals {
		for k, word := range words {
			labels[k*count+d] = word
		}
	}
	// Single precision has little range, so the larger weight becomes 1.
	unit := max(math.Abs(weights[0]), math.Abs(weights[1]))
	weights = [2]float64{weights[0] / unit, weights[1] / unit}
	parts, rooms := make([][]float64, tile.Padded(p.X.N)/tile.Block), make([][]float64, p.threads)
	err := p.eachBlock(ctx, 0, func(worker int, b *block) error {
		if rooms[worker] == nil {
			rooms[worker] = make([]float64, count*p.X.Lanes)
		}
		part, strip := make([]float64, count), p.Strip
		add := func(lo, hi int) {
			strip.Lo, strip.Hi = lo, hi
			for strip.First = b.first; strip.First < b.first+b.n; strip.First += p.X.Lanes {
				strip.LabelledForms(part, s.kernel, labels, weights, rooms[worker])
			}
		}
		for lo := 0; lo < b.first && ctx.Err() == nil; lo += dealtSources {
			add(lo, min(b.first, lo+dealtSources))
		}
		floats.Scale(2, part)
		add(b.first, b.first+tile.Block)
		parts[b.first/tile.Block] = part
		return nil
	})
	if err != nil {
		return nil, err
	}
	forms := make([]float64, count)
	for _, part := range parts {
		floats.AddScaled(forms, s.kernel.Factor*unit*unit, part)
	}
	return forms, nil
}
