package wasserstein

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/simplex"
	"github.com/massdist/massdist/internal/twofold"
)

// rounding is the relative error allowed for in each term of a bound.
const rounding = 0x1p-50

// bracket turns a solution for the scaled weights into a result. Both bounds
// come from the caller's weights, and hold whatever the solution is worth.
func (p *problem) bracket(ctx context.Context, sol *simplex.Solution, method string) (*UnbalancedResult, error) {
	eta := [2]float64{p.Sides[0].Eta, p.Sides[1].Eta}
	soft := 0
	if eta[1] < eta[0] {
		soft = 1
	}
	attainable := true
	if eta[1-soft] > 1e3*eta[soft] {
		attainable = p.fit(sol, 1-soft) || !math.IsInf(eta[1-soft], 1)
	}
	// Scaling the two sides differently scales the plan and shifts the potentials.
	softShare := 1 / (1 + eta[1-soft]/eta[soft])
	tilt := float64(p.exponent[soft]-p.exponent[1-soft]) * math.Ln2
	shift := p.stiffness() * tilt
	pot := sol.Potentials
	for i := range pot[soft] {
		pot[soft][i] += shift - rounding/2*math.Abs(shift)
	}
	for i := range pot[1-soft] {
		pot[1-soft][i] -= shift + rounding/2*math.Abs(shift)
	}
	if err := p.lower(ctx, p.Sides[1-soft].Coords, pot[1-soft], p.Sides[soft].Coords, pot[soft]); err != nil {
		return nil, err
	}
	full, err := p.extend(ctx, pot)
	if err != nil {
		return nil, err
	}
	res := &UnbalancedResult{Beta: full[0], Gamma: full[1], Iterations: sol.Pivots, Method: method}

	whole, part := math.Modf(softShare * float64(p.exponent[soft]-p.exponent[1-soft]))
	scale(sol.Edges, part*math.Ln2, p.exponent[1-soft]+int(whole))
	if _, excess := p.primal(sol.Edges, res); excess > -700 {
		scale(sol.Edges, -excess, 0)
	}
	upper, _ := p.primal(sol.Edges, res)
	res.Plan = make([]Entry, 0, len(sol.Edges))
	for _, e := range sol.Edges {
		if e.Flow.Hi > 0 {
			res.Plan = append(res.Plan, Entry{p.order[0][e.I], p.order[1][e.J], e.Flow.Hi})
		}
	}
	lower, size := p.dual(full)
	if math.IsNaN(upper+size) || math.IsInf(upper*2, 0) {
		return nil, errOverflow
	}

	res.Value, res.Lower, res.Upper = upper, max(lower-rounding*size, 0), upper*(1+rounding)
	if !attainable {
		res.Value, res.Upper = res.Lower, math.Inf(1)
	}
	// Rounding enters the dual by the size of its terms, which may cancel, and
	// the primal by η times the square of the error in the marginals.
	dualNoise, primalNoise := 256*rounding*size, 0.0
	for k, m := range p.measures {
		if !math.IsInf(eta[k], 1) {
			primalNoise += eta[k] * 1e-58 * m.Mass()
		}
	}
	width := res.Upper - res.Lower
	res.Converged = width >= 0 && (width <= p.tol*res.Lower || sol.Optimal && size < math.MaxFloat64 && width <= dualNoise+primalNoise)
	if res.Converged && width > 2*dualNoise && primalNoise > dualNoise {
		res.Value = res.Lower
	}
	return res, ctx.Err()
}

// fit gives each point of a side the marginal that its potential asks for, which
// moves the rounding to the other side. It reports whether every point had an edge.
func (p *problem) fit(sol *simplex.Solution, side int) bool {
	cloud := p.Sides[side]
	sums := make([]twofold.Num, len(cloud.Weights))
	for _, e := range sol.Edges {
		at := [2]int{e.I, e.J}[side]
		sums[at] = sums[at].Add(e.Flow)
	}
	for k, e := range sol.Edges {
		at := [2]int{e.I, e.J}[side]
		want := grown(cloud.Weights[at], min(-sol.Potentials[side][at]/cloud.Eta, 600))
		if sums[at].Hi == 0 {
			sol.Edges[k].Flow, sums[at] = want, want
		} else if gap := want.Sub(sums[at]).Hi / sums[at].Hi; math.Abs(gap) < 0.25 {
			sol.Edges[k].Flow = e.Flow.Grow(gap)
		} else {
			sol.Edges[k].Flow = twofold.Of(e.Flow.Hi / sums[at].Hi * want.Hi)
		}
	}
	return !slices.Contains(sums, twofold.Num{})
}

// grown returns mass·exp(log). A factor near 1 keeps 32 digits, because a huge
// η magnifies any error in the marginals.
func grown(mass twofold.Num, log float64) twofold.Num {
	if math.Abs(log) < 0.25 {
		return mass.Grow(math.Expm1(log))
	}
	return twofold.Of(mass.Hi * math.Exp(log))
}

// scale multiplies flows by exp(log)·2^exponent.
func scale(edges []simplex.Edge, log float64, exponent int) {
	for k, e := range edges {
		flow := grown(e.Flow, log)
		edges[k].Flow = twofold.Num{Hi: math.Ldexp(flow.Hi, exponent), Lo: math.Ldexp(flow.Lo, exponent)}
	}
}

// primal returns the objective of a plan, and the logarithm of the factor by
// which the plan is too heavy. It fills in the transport, mass and marginals.
func (p *problem) primal(edges []simplex.Edge, res *UnbalancedResult) (value, excess float64) {
	sums := [2][]twofold.Num{make([]twofold.Num, p.measures[0].Len()), make([]twofold.Num, p.measures[1].Len())}
	var transport, mass twofold.Num
	for _, e := range edges {
		i, j := p.order[0][e.I], p.order[1][e.J]
		sums[0][i], sums[1][j] = sums[0][i].Add(e.Flow), sums[1][j].Add(e.Flow)
		transport, mass = transport.Plus(e.Flow.Hi*p.cost(e.I, e.J)), mass.Add(e.Flow)
	}
	total, slope := transport, transport
	var marginals [2][]float64
	for k, m := range p.measures {
		eta := p.Sides[k].Eta
		marginals[k] = make([]float64, m.Len())
		for i, w := range m.Weights() {
			marginals[k][i] = sums[k][i].Hi
			if !math.IsInf(eta, 1) {
				kl, entropy := divergence(sums[k][i], w)
				total, slope = total.Plus(eta*kl), slope.Plus(eta*entropy)
			}
		}
	}
	res.Transport, res.Mass, res.MarginalMu, res.MarginalNu = transport.Hi, mass.Hi, marginals[0], marginals[1]
	if mass.Hi > 0 {
		excess = slope.Hi / mass.Hi / (p.Sides[0].Eta + p.Sides[1].Eta)
	}
	return total.Hi, excess
}

// divergence returns KL(m ‖ w), without cancellation, and m log(m/w).
func divergence(m twofold.Num, w float64) (kl, entropy float64) {
	if m.Hi == 0 {
		return w, 0
	}
	diff := m.Plus(-w).Hi
	if v := diff / (m.Hi + w); math.Abs(v) < 0.5 {
		// log(m/w) = 2(v + v³/3 + v⁵/5 + …)
		var tail float64
		for k, power := 3.0, v*v*v; tail+power/k != tail; k, power = k+2, power*v*v {
			tail += power / k
		}
		kl = diff*v + 2*m.Hi*tail
		return kl, kl + diff
	}
	log := math.Log(m.Hi / w)
	if math.Abs(log) > 700 {
		log = math.Log(m.Hi) - math.Log(w)
	}
	return m.Hi*log - diff, m.Hi * log
}

// dual returns the objective of feasible potentials, and the summed size of its terms.
func (p *problem) dual(pot [2][]float64) (value, size float64) {
	var total twofold.Num
	for k, m := range p.measures {
		eta := p.Sides[k].Eta
		for i, w := range m.Weights() {
			if w == 0 {
				continue
			}
			x, term := -pot[k][i]/eta, w*pot[k][i]
			if x > 700 {
				term = -eta * math.Exp(x+math.Log(w))
			} else if math.Abs(x) > 1e-17 {
				term = -eta * (w * math.Expm1(x))
			}
			total, size = total.Plus(term), size+math.Abs(term)*max(1, x)
		}
	}
	if math.IsInf(size, 1) {
		return math.Inf(-1), size
	}
	return total.Hi, size
}
