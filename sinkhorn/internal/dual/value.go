package dual

// Value is the dual objective at the last sweep, for the measures' own masses A and B and the best constant.
type Value struct {
	ShiftX, ShiftY float64 // λβ = −Damping(ρx)·(ℓ − J + ShiftX) and λγ = v − ShiftY
	LogMass        float64
	Core, Whole    float64 // the dual objective without and with AB/λ
	Unit           float64 // mass/λ, by which an error in the sums moves the objective

	Gap   float64 // the primal objective of the potentials' plan, less the dual one; 0 if that plan is not feasible
	Short float64 // a bound on how far the objective is below its optimum, or +Inf if none is known
	Noise float64 // how far the sums' error and rounding may have moved Core
}

// Error bounds the error of Core.
func (v Value) Error() float64 { return v.Short + v.Noise }

// Value reads the last sweep.
func (p *Problem) Value() Value { return p.rule().value(p) }

// Certify takes KL(π̃ ‖ π) for the last sweep's plan π and any plan π̃ that has the wanted marginals, both of mass 1.
// That many units are the primal objective of π̃ less the dual one, so they bound the distance to the optimum.
func (p *Problem) Certify(nats float64) {
	if nats < p.repairNats {
		p.repairNats = nats
	}
}

// ShortNats returns Value.Short in units of mass/λ. It is the least of the bounds that are known.
func (p *Problem) ShortNats() float64 { return p.rule().shortNats(p) }

// Definite reports whether this is a cloud's problem with itself under a positive definite kernel.
// The plan's mass is then convex in exp(v). With its tangent in its place the dual objective is no lower,
// and falls apart into one term for each point. Their maxima add up to the reverse KL of each marginal.
func (t *Terms) Definite() bool { return t.Symmetric() && t.R <= 2 }

// inexactMarginals counts the marginals that a sweep leaves off. A symmetric problem has no half step that fixes x.
func (t *Terms) inexactMarginals() float64 {
	if t.Symmetric() {
		return 2
	}
	return 1
}

// MarginalError bounds the relative error that the sums leave in the marginal on y: theirs, and that of the rows.
func (p *Point) MarginalError() float64 { return 2 * p.SumError() }

// SumError returns the tolerance that the last sweep's sums held.
func (p *Point) SumError() float64 { return max(p.SumTol, p.Sums.Floor) }
