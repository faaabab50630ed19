package laplacian

import (
	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/par"
)

// AddLogGradients takes the gradient of the log of each of a row's entries, in the place of its column.
// It adds that, times the entry's factor, to the column's slope.
type AddLogGradients func(slopes []float64, row int, columns []int32, factors []float64)

// Slopes returns, column by column, the gradient of what the last Solve returned, were the column to move.
// That is a mean over the column's rows, so its gradient is their covariance with that of the entries' logs.
func (s *System) Slopes(returned []float64, dim int, add AddLogGradients) []float64 {
	means := make([]float64, len(returned)) // over each column's rows alone, without its excess
	for j, diagonal := range s.diagonal {
		means[j] = returned[j] * diagonal / max(diagonal-s.Excess[j], 1e-9*diagonal)
	}
	found := make([][]float64, len(s.parts))
	par.Each(len(s.parts), len(s.parts), func(_, k int) {
		var centred []float64
		found[k] = make([]float64, dim*len(returned))
		for i := s.parts[k].lo; i < s.parts[k].hi; i++ {
			columns, shares := s.row(i)
			var mean float64
			for e, j := range columns {
				mean += float64(shares[e]) * s.solution[j]
			}
			mean *= s.inverse[i] * s.Damping[i]
			unit := s.Mass[i] * s.inverse[i]
			centred = centred[:0]
			for e, j := range columns {
				centred = append(centred, unit*float64(shares[e])*(mean-means[j]))
			}
			add(found[k], i, columns, centred)
		}
	})
	slopes := found[0]
	for _, other := range found[1:] {
		floats.Add(slopes, other)
	}
	for j, diagonal := range s.diagonal {
		for a := range dim {
			slopes[j*dim+a] /= diagonal
		}
	}
	return slopes
}
