package stage

// lastGrowth is the factor in λ that is too small to strand any mass for good. Scans and large
// clouds often have a few weak links in their last stages, and watching those would cost a third of their time.
const lastGrowth = 4

// linksHold reports whether the plan has the links that its misplaced mass needs, so that the stage may hand over.
//
// A small residual does not show that. Doubling λ squares a weak link, and doubles the nats by which a missing one
// is missing. So a group of points that is left out of balance behind weak links, as in a tail or beyond a gap, is
// soon thousands of nats from where it belongs, and no step can see how far. While its links carry it, it is a few.
func (st *Stage) linksHold() bool {
	nearlyThere := st.Lambda*lastGrowth >= st.solver.Lambda && !st.solver.weakLinks
	if !st.sharp || st.Capped() || nearlyThere || st.stalledAtFloor() {
		return true
	}
	if st.newton == nil { // it takes a step of Newton's to tell
		return st.triedNewton
	}
	stranded, known := st.newton.Stranded(sumNoise * st.SumTol)
	if !known {
		return true
	}
	negligible := st.negligibleMass()
	if stranded.Misplaced <= negligible+4*st.Rounding*stranded.Mass {
		return true
	}
	// Often the next step of Newton's mends it, at half the cost of one that watches the weak links.
	if st.wasStranded {
		st.solver.weakLinks = true
		st.newton.WatchWeakLinks(negligible)
	}
	st.wasStranded = true
	tol := max(stranded.Misplaced/tolMargin, negligible) / stranded.Mass
	st.finalTol = min(st.finalTol, max(tol, st.finestTol()))
	return false
}

// entropyNats is the most that a plan's entropy adds to its value: the log of a few million points.
const entropyNats = 15

// negligibleMass returns the share of the mass that the last stage may leave anywhere, however far from its place.
func (st *Stage) negligibleMass() float64 {
	s := st.solver
	v := st.Value()
	// Two lower bounds on the last stage's value, for each unit of mass.
	withoutEntropy := (v.Core/v.Unit - entropyNats) / st.Lambda
	byConcavity := v.Whole / v.Unit / s.Lambda // as a function of 1/λ the value is concave, and not negative
	lastValue := max(withoutEntropy, byConcavity)
	share := lastValue * s.Lambda / s.stiffness(s.Lambda)
	if !(share < 1) {
		share = 1
	}
	return s.Tol / 4 * max(share, lastBit)
}
