package dual

import (
	"math"
	"slices"

	"github.com/massdist/massdist/internal/par"
)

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

func (penalty) value(p *Problem) (v Value) {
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

func (penalty) shortNats(p *Problem) float64 {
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

// loss returns mass·(1 − exp(growth)).
func loss(mass, growth float64) float64 {
	if growth > 1 {
		return mass - math.Exp(math.Log(mass)+growth)
	}
	return -mass * math.Expm1(growth)
}

func (penalty) solution(p *Problem) Solution {
	v := p.Value()
	// The two potentials' constants may be huge and all but cancel, so their sum comes from the mass.
	s := Solution{Y: p.sideY(v), Offset: v.LogMass - math.Log(p.X.Mass) - math.Log(p.Y.Mass) - p.J}
	s.X = s.Y
	if !p.Symmetric() {
		s.X = p.sideX(v)
	}
	return s
}

// sideY returns the solution on Y. It overwrites the problem's Misfit.
func (p *Problem) sideY(v Value) Side {
	y := Side{Potential: p.V, Growth: p.Misfit, Constant: -v.ShiftY}
	y.Marginal = softMarginal{eta: p.EtaY, rho: p.RhoY(), constant: y.Constant}
	excess := p.Excess()
	par.Range(p.Threads, p.Y.N, func(lo, hi int) {
		for j := lo; j < hi; j++ {
			y.Growth[j] += excess + (v.ShiftY-p.V[j])/p.RhoY()
		}
	})
	return y
}

// sideX returns the solution on X, which is a half step from that on Y. It overwrites the problem's Rows and Weight.
func (p *Problem) sideX(v Value) Side {
	damping := Damping(p.RhoX())
	x := Side{Potential: p.Rows, Growth: slices.Grow(p.Weight[:0], p.X.N)[:p.X.N], Constant: -damping * v.ShiftX}
	x.Marginal = softMarginal{eta: p.EtaX, rho: p.RhoX(), constant: x.Constant}
	par.Range(p.Threads, p.X.N, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			logSum := p.Rows[i] - p.J
			x.Potential[i] = -damping * logSum
			x.Growth[i] = (logSum + v.ShiftX) / (1 + p.RhoX())
		}
	})
	return x
}

// softMarginal is one side's penalty, with the constant of its potential.
type softMarginal struct{ eta, rho, constant float64 }

// HalfStep makes the growth −(potential + constant)/ρ.
func (m softMarginal) HalfStep(logSum float64) (potential, growth float64) {
	return -Damping(m.rho) * (logSum + m.constant/m.rho), (logSum - m.constant) / (1 + m.rho)
}

func (m softMarginal) Price(beta float64) float64 {
	if math.IsInf(m.eta, 1) {
		return beta
	}
	return -m.eta * math.Expm1(-beta/m.eta)
}
