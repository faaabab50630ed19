package laplacian

import "github.com/massdist/massdist/internal/par"

// LogGradients sets dst to the gradient of the log of each of a row's entries, in the place of its column.
type LogGradients func(dst [][3]float64, row int, columns []int32)

// Slopes returns, for each column, the gradient of what the last Solve returned, were the column to move.
// That is a mean over the column's rows, so its gradient is their covariance with that of the entries' logs.
func (s *System) Slopes(returned []float64, logGradients LogGradients) [][3]float64 {
	means := make([]float64, len(returned)) // over each column's rows alone, without its excess
	for j, diagonal := range s.diagonal {
		means[j] = returned[j] * diagonal / max(diagonal-s.Excess[j], 1e-9*diagonal)
	}
	found := make([][][3]float64, len(s.parts))
	par.Each(len(s.parts), len(s.parts), func(_, k int) {
		var gradients [][3]float64
		slopes := make([][3]float64, len(returned))
		for i := s.parts[k].lo; i < s.parts[k].hi; i++ {
			columns, shares := s.row(i)
			var mean float64
			for e, j := range columns {
				mean += float64(shares[e]) * s.solution[j]
			}
			mean *= s.inverse[i] * s.Damping
			if len(gradients) < len(columns) {
				gradients = make([][3]float64, 2*len(columns))
			}
			logGradients(gradients, i, columns)
			unit := s.Mass[i] * s.inverse[i]
			for e, j := range columns {
				centred := unit * float64(shares[e]) * (mean - means[j])
				slope, g := &slopes[j], &gradients[e]
				slope[0] += centred * g[0]
				slope[1] += centred * g[1]
				slope[2] += centred * g[2]
			}
		}
		found[k] = slopes
	})
	slopes := found[0]
	for j := range slopes {
		for a := range slopes[j] {
			for _, other := range found[1:] {
				slopes[j][a] += other[j][a]
			}
			slopes[j][a] /= s.diagonal[j]
		}
	}
	return slopes
}
