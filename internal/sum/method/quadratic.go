package method

import (
	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
)

// Quadratic takes wᵀKw by way of the rows Kw, and keeps the room for them.
type Quadratic struct{ rows []float64 }

// Of returns w·rows, after fill has set the rows.
func (q *Quadratic) Of(threads int, w []float64, fill func(rows []float64)) float64 {
	if q.rows == nil {
		q.rows = memory.Floats(len(w))
	}
	fill(q.rows)
	return par.Sum(threads, len(w), func(_, lo, hi int) float64 { return floats.Dot(w[lo:hi], q.rows[lo:hi]) })
}
