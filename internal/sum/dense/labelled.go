package dense

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/sum/dense/tile"
)

// singleRun is how many sources are summed in single precision before their sum joins the total.
const singleRun = 32 * tile.Block

// LabelledForms returns wᵀKw for many labellings, which share each tile of the kernel.
// Point i has the weight weights[b], where b is bit i%32 of the labelling's word i/32.
func (s *Single) LabelledForms(ctx context.Context, labellings [][]uint32, weights [2]float64) ([]float64, error) {
	p, count := &s.pairs, len(labellings)
	labels := make([]uint32, len(labellings[0])*count) // interleaved: each word of all labellings in turn
	for l, words := range labellings {
		for k, word := range words {
			labels[k*count+l] = word
		}
	}
	// Single precision has little range, so the larger weight becomes 1.
	unit := max(math.Abs(weights[0]), math.Abs(weights[1]))
	weights = [2]float64{weights[0] / unit, weights[1] / unit}
	parts := make([][]float64, tile.Padded(p.X.N)/tile.Block) // of each block, to be added in a fixed order
	scratch := make([][]float64, p.threads)
	err := p.eachBlock(ctx, 0, func(worker int, b *block) error {
		if scratch[worker] == nil {
			scratch[worker] = make([]float64, count*p.X.Lanes)
		}
		part := make([]float64, count)
		strip := p.Strip
		add := func(lo, hi int) {
			strip.Lo, strip.Hi = lo, hi
			for strip.First = b.first; strip.First < b.first+b.n; strip.First += p.X.Lanes {
				strip.LabelledForms(part, s.kernel, labels, weights, scratch[worker])
			}
		}
		for lo := 0; lo < b.first && ctx.Err() == nil; lo += singleRun {
			add(lo, min(b.first, lo+singleRun))
		}
		floats.Scale(2, part) // the pairs below the diagonal stand for those above it too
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
