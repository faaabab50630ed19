package dual

import (
	"math"

	"github.com/massdist/massdist/internal/sum"
)

// Value is what the masses make of a point.
type Value struct {
	ShiftX, ShiftY float64 // λβ = −Damping(ρx)·(ℓ − J + ShiftX) and λγ = v − ShiftY
	LogMass        float64
	Core, Whole    float64 // the dual objective without and with AB/λ
	Gap            float64
	Short          float64 // how far the objective is from its optimum: the gap, or what stands in for it
	Unit           float64 // mass/λ, by which an error in the sums moves the objective
	Error          float64 // of Core: Short, with the sums' error and rounding
}

// logRatio returns log(B/A), accurately for close masses and without overflow for any.
func (t *Terms) logRatio() float64 {
	a, b := t.X.Mass, t.Y.Mass
	if math.Abs(a-b) < a/2 {
		return math.Log1p((b - a) / a)
	}
	return math.Log(b) - math.Log(a)
}

// bestShifts makes the plan's mass the one that both potentials ask for.
func (p *Problem) bestShifts() (x, y float64) {
	total, slopeX, slopeY := p.J+math.Log(p.Y.Mass), 1/(1+p.RhoX()), 1/p.RhoY()
	if slopeX+slopeY == 0 { // balanced: any split will do
		return total / 2, total / 2
	}
	return (total*slopeY + p.logRatio()) / (slopeX + slopeY), (total*slopeX - p.logRatio()) / (slopeX + slopeY)
}

// Value reads the last sweep.
func (p *Problem) Value() (v Value) {
	v.ShiftX, v.ShiftY = p.bestShifts()
	v.ShiftX, v.ShiftY = v.ShiftX+p.lag, v.ShiftY-p.lag
	massX, massY := p.X.Mass, p.Y.Mass
	growth := v.ShiftX / (1 + p.RhoX())
	v.LogMass = math.Log(massX) + growth
	mass := math.Exp(v.LogMass)
	v.Unit = mass / p.Lambda

	// η·Σμ(1 − exp(−β/η)), or its limit Σμβ
	term := func(eta, mass, shift, rho float64) float64 {
		if math.IsInf(eta, 1) {
			return -mass * shift / p.Lambda
		}
		return eta * loss(mass, shift/rho)
	}
	x, y := term(p.EtaX, massX, v.ShiftX, 1+p.RhoX()), term(p.EtaY, massY, v.ShiftY, p.RhoY())
	entropy := (massX*massY - mass) / p.Lambda
	if log := growth - math.Log(massY); math.Abs(log) < 1 {
		entropy = loss(massX*massY, log) / p.Lambda
	}
	v.Core, v.Whole = x+y-v.Unit, x+y+entropy

	v.Short = v.Unit * math.Abs(p.drift)
	if !math.IsInf(p.EtaY, 1) {
		v.Gap = p.EtaY * mass * p.kl
		v.Short = v.Gap
	}
	logs := 2 + math.Abs(math.Log(massX)) + math.Abs(math.Log(massY))
	v.Error = v.Short + (p.SumError()+p.Rounding)*v.Unit + 0x1p-51*logs*(math.Abs(v.Core)+v.Unit)
	return v
}

// SumError returns the tolerance that the last sweep's sums held.
func (p *Point) SumError() float64 {
	if p.Fourier {
		return max(p.SumTol, sum.MinLogTol)
	}
	return p.SumTol
}

// loss returns mass·(1 − exp(growth)).
func loss(mass, growth float64) float64 {
	if growth > 1 {
		return mass - math.Exp(math.Log(mass)+growth)
	}
	return -mass * math.Expm1(growth)
}
