package dual

import "github.com/massdist/massdist/internal/sum"

// Rule says what the marginals of a plan may be, and what they cost. It has the parts of a sweep that lie
// between the two sums, and the value that follows. All else in the solver is the same for every rule.
type Rule interface {
	// admit moves V to where a sweep can take it. It returns the size of the terms that this adds to J.
	admit(p *Problem) (size float64)
	// nextWeights foretells the row weights from the rows' sums, or returns nil.
	nextWeights(p *Problem) *sum.NextWeights
	// fitRows takes the half step on X, and sets J. The marginal on Y is then its weight times
	// exp(v + column sum − logMass).
	fitRows(p *Problem) (logMass, size float64)
	// rowWeights and rowMasses set dst for the points lo to hi − 1 of X.
	rowWeights(p *Problem, dst []float64, lo, hi int)
	rowMasses(p *Problem, dst []float64, lo, hi int)
	// rowDamping returns the share of a change in a row's sum that its half step makes up for.
	rowDamping(p *Problem, i int) float64
	// compare sets the misfits, the weights and the residual from the column sums, which may be p.Misfit.
	compare(p *Problem, columns []float64)
	// halfStep turns the column sums at any points into their v.
	halfStep(p *Problem, columns []float64)

	value(p *Problem) Value
	shortNats(p *Problem) float64
	solution(p *Problem) Solution
}

// rule returns the terms' rule, which is a penalty by default.
func (t *Terms) rule() Rule {
	if t.Rule == nil {
		return penalty{}
	}
	return t.Rule
}

// Solution is a plan: πᵢⱼ = μᵢ νⱼ exp(X.Potentialᵢ + Y.Potentialⱼ + Offset − λcᵢⱼ).
type Solution struct {
	X, Y   Side
	Offset float64
}

// Side is the solution on one cloud, in its sorted order.
type Side struct {
	Potential []float64 // λβ, less the constant
	Constant  float64
	Growth    []float64 // log(marginal / weight)
	Marginal
}

// Marginal is a rule as one side's points meet it.
type Marginal interface {
	// HalfStep returns the potential and the growth of a point, whose growth would be logSum at a potential of 0.
	HalfStep(logSum float64) (potential, growth float64)
	// Price returns the derivative of the side's term of the dual objective in the weight of a point, from its β.
	Price(beta float64) float64
}

// Solution reads the plan off the last sweep. It takes over the problem's arrays, so no sweep may follow.
func (p *Problem) Solution() Solution { return p.rule().solution(p) }

// HalfStep turns the log-sums of the row weights at any points into those points' v.
func (p *Problem) HalfStep(columns []float64) { p.rule().halfStep(p, columns) }

// RowDamping returns the share of a change in the sum of row i that the row's potential makes up for.
func (p *Problem) RowDamping(i int) float64 { return p.rule().rowDamping(p, i) }
