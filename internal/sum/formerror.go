package sum

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/par"
)

// These bound the rounding of a form over all pairs. They are empirical.
const (
	// FormRounding multiplies max|K|·‖w‖₁‖w‖₂.
	FormRounding = 0x1p-49
	// ValueRounding multiplies the form's own size.
	ValueRounding = 2e-14
)

// Estimate is the value of some quadratic forms, with its error.
type Estimate struct {
	Value         float64
	Approximation float64 // the part of the error that a tighter Tol would shrink
	Rounding      float64 // the part that it would not

	Tol  float64  // of one pair of points, relative to max|K|
	Info job.Info // how the forms were summed
}

// Margin returns the whole error, on the safe side.
func (e Estimate) Margin() float64 { return e.Approximation + e.Rounding }

// Within reports whether the error is at most relTol times the value.
func (e Estimate) Within(relTol float64) bool { return e.Margin() <= relTol*math.Abs(e.Value) }

// TolFor returns a tolerance of one pair with which an estimate that is not within relTol would safely be.
// It is 0 if rounding alone rules that out.
func (e Estimate) TolFor(relTol float64) float64 {
	allowed := relTol*math.Abs(e.Value) - e.Rounding
	if allowed <= 0 {
		return 0
	}
	return 0.5 * e.Tol * allowed / e.Approximation
}

// errorModel predicts the error of a linear combination of quadratic forms, from the norms of their weights.
//
// If every pair erred by tol·max|K| in the same direction, a form would err by that times ‖w‖₁². This is far too
// pessimistic for signed weights. A pair's error varies smoothly over some scale and is small beyond it, so it
// meets only the net weight of regions of that size: the imbalance. On waves and offset lattices, the worst cases
// known, errors reach a third of what the imbalance predicts.
type errorModel struct {
	worst, likely float64 // multiply tol·max|K|
	rounding      float64 // multiplies max|K|
}

// add includes the term factor·wᵀKw, for weights with these norms.
func (m *errorModel) add(factor float64, w Norms) {
	m.worst += factor * w.One * w.One
	m.likely += factor * (w.imbalance + 2*w.Two*w.Two)
	m.rounding += factor * w.One * w.Two * FormRounding
}

// observe takes the error that a sum turned out to have, whose pairs were each within pairError.
// It raises the prediction to four times that.
func (m *errorModel) observe(actual, pairError float64) {
	m.likely = max(m.likely, 4*actual/pairError)
}

// estimate returns a value with its error. Each of its pairs was within tol·peak, where peak is max|K|.
// The value includes a constant that was added to the forms.
func (m *errorModel) estimate(value, constant, tol, peak float64) Estimate {
	return Estimate{
		Value:         value,
		Approximation: tol * peak * min(m.likely, m.worst),
		Rounding:      m.rounding*peak + ValueRounding*(math.Abs(value)+math.Abs(constant)),
		Tol:           tol,
	}
}

// Norms are what the error of a sum with the weights w is proportional to.
type Norms struct {
	One, Two float64 // ‖w‖₁ and ‖w‖₂

	// imbalance adds up the squared net weights of all runs of 1, 2, 4, … neighbouring points.
	imbalance float64
}

// NormsOf returns those of weights in a cloud's sorted order.
func NormsOf(threads int, w []float64) Norms {
	type chunk struct{ one, squares, imbalance, net float64 }
	scratch := make([][]float64, threads)
	chunks := par.Map(threads, len(w), func(worker, lo, hi int) (c chunk) {
		scratch[worker] = append(scratch[worker][:0], w[lo:hi]...)
		runs := scratch[worker]
		c.one = floats.Norm(runs, 1)
		c.squares = floats.Dot(runs, runs)
		c.imbalance = mergeRuns(runs)
		c.net = runs[0]
		return c
	})
	var total chunk
	nets := make([]float64, len(chunks))
	for k, c := range chunks {
		total.one += c.one
		total.squares += c.squares
		total.imbalance += c.imbalance
		nets[k] = c.net
	}
	return Norms{
		One:       total.one,
		Two:       math.Sqrt(total.squares),
		imbalance: total.squares + total.imbalance + mergeRuns(nets),
	}
}

// mergeRuns adds neighbours in place until only the total is left, in runs[0].
// It returns the sum of the squares of all the sums on the way.
func mergeRuns(runs []float64) (squares float64) {
	for len(runs) > 1 {
		half := len(runs) / 2
		for k := range half {
			runs[k] = runs[2*k] + runs[2*k+1]
		}
		if len(runs)%2 == 1 {
			runs[half] = runs[len(runs)-1]
			half++
		}
		runs = runs[:half]
		squares += floats.Dot(runs, runs)
	}
	return squares
}
