package sinkhorn

import "math"

// scalars are what the masses make of a point.
type scalars struct {
	shiftX, shiftY float64 // λβ = −k(ℓ − a + shiftX) and λγ = v − shiftY
	logMass        float64
	core, value    float64 // the dual objective without and with AB/λ
	gap, error     float64
}

// ratio returns log(B/A), accurately for close masses and without overflow for any.
func (st *stage) ratio() float64 {
	a, b := st.x.mass, st.y.mass
	if math.Abs(a-b) < a/2 {
		return math.Log1p((b - a) / a)
	}
	return math.Log(b) - math.Log(a)
}

// bestShifts makes the plan's mass the one that both potentials ask for.
func (st *stage) bestShifts() (x, y float64) {
	total, slopeX, slopeY := st.a+math.Log(st.y.mass), 1/(1+st.rhoX), 1/st.rhoY
	if slopeX+slopeY == 0 { // balanced: any split will do
		return total / 2, total / 2
	}
	return (total*slopeY + st.ratio()) / (slopeX + slopeY), (total*slopeX - st.ratio()) / (slopeX + slopeY)
}

func (st *stage) scalars() scalars {
	var s scalars
	s.shiftX, s.shiftY = st.bestShifts()
	s.shiftX, s.shiftY = s.shiftX+st.lag, s.shiftY-st.lag
	massX, massY := st.x.mass, st.y.mass
	growth := s.shiftX / (1 + st.rhoX)
	s.logMass = math.Log(massX) + growth
	mass := math.Exp(s.logMass)

	// η·Σμ(1 − exp(−β/η)), or its limit Σμβ
	term := func(eta, mass, shift, rho float64) float64 {
		if math.IsInf(eta, 1) {
			return -mass * shift / st.lambda
		}
		return eta * loss(mass, shift/rho)
	}
	x, y := term(st.etaX, massX, s.shiftX, 1+st.rhoX), term(st.etaY, massY, s.shiftY, st.rhoY)
	entropy := (massX*massY - mass) / st.lambda
	if log := growth - math.Log(massY); math.Abs(log) < 1 {
		entropy = loss(massX*massY, log) / st.lambda
	}
	s.core, s.value = x+y-mass/st.lambda, x+y+entropy

	s.error = mass * math.Abs(st.drift) / st.lambda
	if !math.IsInf(st.etaY, 1) {
		s.gap = st.etaY * mass * st.kl
		s.error = s.gap
	}
	return s
}

// loss returns mass·(1 − exp(growth)).
func loss(mass, growth float64) float64 {
	if growth > 1 {
		return mass - math.Exp(math.Log(mass)+growth)
	}
	return -mass * math.Expm1(growth)
}
