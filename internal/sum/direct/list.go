package direct

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/sum/method"
)

// List implements [method.Lister], in plain loops.
func (d *allPairs) List(ctx context.Context, weights, floors []float64, most int) (*method.Entries, error) {
	e, excess := &method.Entries{Start: []int{0}}, make([]float64, len(weights))
	var row []int32
	for i, floor := range floors {
		clear(excess)
		for a := range d.Targets.Dim {
			x := d.Targets.Axis(a)[i]
			for j, y := range d.Sources.Axis(a) {
				excess[j] += (x - y) * (x - y)
			}
		}
		row = row[:0]
		for j, squared := range excess {
			if excess[j] = weights[j] - floor - d.Lambda*math.Pow(squared, d.R/2); excess[j] > -0.005 {
				row = append(row, int32(j))
			}
		}
		if most > 0 && len(row) > most {
			slices.SortFunc(row, func(a, b int32) int { return cmp.Compare(excess[b], excess[a]) })
			row = row[:most]
		}
		for _, j := range row {
			e.Source, e.Excess = append(e.Source, j), append(e.Excess, float32(excess[j]))
		}
		e.Start = append(e.Start, len(e.Source))
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if err := memory.Check("the list of pairs", 16*float64(len(e.Source)), d.MaxMemory); err != nil && most == 0 {
			return nil, err
		}
	}
	return e, nil
}
