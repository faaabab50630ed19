package dual

import "math"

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

// logRatio returns log(B/A), accurately for close masses and without overflow for any.
func (t *Terms) logRatio() float64 {
	a, b := t.X.Mass, t.Y.Mass
	if math.Abs(a-b) < a/2 {
		return math.Log1p((b - a) / a)
	}
	return math.Log(b) - math.Log(a)
}

// bestShifts returns the shifts at which the plan has the mass that both potentials ask for.
func (p *Problem) bestShifts() (x, y float64) {
	total := p.J + math.Log(p.Y.Mass)
	slopeX := 1 / (1 + p.RhoX())
	slopeY := 1 / p.RhoY()
	if slopeX+slopeY == 0 { // balanced: any split will do
		return total / 2, total / 2
	}
	x = (total*slopeY + p.logRatio()) / (slopeX + slopeY)
	y = (total*slopeX - p.logRatio()) / (slopeX + slopeY)
	return x, y
}

// Value reads the last sweep.
func (p *Problem) Value() (v Value) {
	v.ShiftX, v.ShiftY = p.bestShifts()
	v.ShiftX += p.lag
	v.ShiftY -= p.lag
	massX, massY := p.X.Mass, p.Y.Mass
	growth := v.ShiftX / (1 + p.RhoX()) // the log of the plan's mass over A
	v.LogMass = math.Log(massX) + growth
	mass := math.Exp(v.LogMass)
	v.Unit = mass / p.Lambda

	x := p.marginalTerm(p.EtaX, massX, v.ShiftX, 1+p.RhoX())
	y := p.marginalTerm(p.EtaY, massY, v.ShiftY, p.RhoY())
	entropy := (massX*massY - mass) / p.Lambda
	if log := growth - math.Log(massY); math.Abs(log) < 1 { // that difference would cancel
		entropy = loss(massX*massY, log) / p.Lambda
	}
	v.Core = x + y - v.Unit
	v.Whole = x + y + entropy

	if !math.IsInf(p.EtaY, 1) {
		v.Gap = p.EtaY * mass * p.kl * p.inexactMarginals()
	}
	v.Short = math.Inf(1)
	if nats := p.ShortNats(); !math.IsInf(nats, 1) { // the unit may have underflowed, and 0·∞ is NaN
		v.Short = v.Unit * nats
	}
	logs := 2 + math.Abs(math.Log(massX)) + math.Abs(math.Log(massY)) // the masses' logs round in proportion to this
	v.Noise = (p.SumError()+p.Rounding)*v.Unit + 0x1p-51*logs*(math.Abs(v.Core)+v.Unit)
	return v
}

// marginalTerm returns one side's term of the dual objective: η·Σμ(1 − exp(−β/η)), or Σμβ for an infinite η.
// The temperature is that of the side's softmax in J.
func (t *Terms) marginalTerm(eta, mass, shift, temperature float64) float64 {
	if math.IsInf(eta, 1) {
		return -mass * shift / t.Lambda
	}
	return eta * loss(mass, shift/temperature)
}

// Certify takes KL(π̃ ‖ π) for the last sweep's plan π and any plan π̃ that has the wanted marginals, both of mass 1.
// That many units are the primal objective of π̃ less the dual one, so they bound the distance to the optimum.
func (p *Problem) Certify(nats float64) {
	if nats < p.repairNats {
		p.repairNats = nats
	}
}

// ShortNats returns Value.Short in units of mass/λ. It is the least of the bounds that are known.
func (p *Problem) ShortNats() float64 {
	// Each bound is a KL of marginals that are known only so well. The roots of such KLs add up as lengths do.
	doubt := (p.MarginalError() + p.rmsRounding) / math.Sqrt2
	widened := func(kl float64) float64 {
		root := math.Sqrt(max(kl, 0)) + doubt
		return root * root * p.inexactMarginals()
	}
	nats := p.repairNats
	if !math.IsInf(p.EtaY, 1) { // the plan is feasible as it stands
		nats = min(nats, p.RhoY()*widened(p.kl))
	}
	if p.Definite() {
		nats = min(nats, widened(p.ReverseKL))
	}
	return nats
}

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

// loss returns mass·(1 − exp(growth)).
func loss(mass, growth float64) float64 {
	if growth > 1 {
		return mass - math.Exp(math.Log(mass)+growth)
	}
	return -mass * math.Expm1(growth)
}
