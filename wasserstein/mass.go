package wasserstein

import (
	"math"
	"slices"

	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/simplex"
)

// totalMass adds weights to 32 digits.
func totalMass(weights []twofold.Num) (total twofold.Num) {
	for _, w := range weights {
		total = total.Add(w)
	}
	return total
}

// withMassOf returns weights scaled to the mass of others, to 32 digits. At 16, what is
// left over would cross between far clusters at a cost that can swamp the rest.
func withMassOf(weights, others []twofold.Num) []twofold.Num {
	scaled := slices.Clone(weights)
	want := totalMass(others)
	for range 2 { // each pass gains 16 digits
		have := totalMass(scaled)
		shortfall := want.Sub(have).Hi / have.Hi
		for j, w := range scaled {
			scaled[j] = w.Grow(shortfall)
		}
	}
	return scaled
}

// timesExp returns mass·exp(log). A factor near 1 keeps 32 digits, because a huge
// η magnifies any error in the marginals.
func timesExp(mass twofold.Num, log float64) twofold.Num {
	if math.Abs(log) < simplex.NearOne {
		return mass.Grow(math.Expm1(log))
	}
	return twofold.Of(mass.Hi * math.Exp(log))
}

// scaleFlows multiplies flows by exp(log)·2^exponent.
func scaleFlows(edges []simplex.Edge, log float64, exponent int) {
	for k, e := range edges {
		flow := timesExp(e.Flow, log)
		edges[k].Flow = twofold.Num{Hi: math.Ldexp(flow.Hi, exponent), Lo: math.Ldexp(flow.Lo, exponent)}
	}
}
