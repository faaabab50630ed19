package wasserstein

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/simplex"
)

// maxExp is a little below the x at which eˣ overflows.
const maxExp = 700

// evaluation describes a plan, in the caller's order of points.
type evaluation struct {
	value     float64 // the primal objective
	transport float64
	mass      float64
	marginals [2][]float64
	logExcess float64 // the logarithm of the factor by which the plan is heavier than its best multiple
}

// primal evaluates a plan between the caller's weights.
func (p *problem) primal(ctx context.Context, edges []simplex.Edge) evaluation {
	sums := [2][]twofold.Num{make([]twofold.Num, p.measures[0].Len()), make([]twofold.Num, p.measures[1].Len())}
	var transport, mass twofold.Num
	for k, e := range edges {
		if stopped(ctx, k) {
			return evaluation{}
		}
		i, j := p.order[0][e.I], p.order[1][e.J]
		sums[0][i] = sums[0][i].Add(e.Flow)
		sums[1][j] = sums[1][j].Add(e.Flow)
		transport = transport.Plus(e.Flow.Hi * p.cost(e.I, e.J))
		mass = mass.Add(e.Flow)
	}

	plan := evaluation{transport: transport.Hi, mass: mass.Hi}
	value := transport
	slope := transport // the derivative of the objective of t times the plan, at t = 1
	for side, m := range p.measures {
		eta := p.Sides[side].Eta
		marginals := make([]float64, m.Len())
		for i, w := range m.Weights() {
			if stopped(ctx, i) {
				return evaluation{}
			}
			marginals[i] = sums[side][i].Hi
			if !math.IsInf(eta, 1) {
				kl, entropy := divergence(sums[side][i], w)
				value = value.Plus(eta * kl)
				slope = slope.Plus(eta * entropy)
			}
		}
		plan.marginals[side] = marginals
	}
	plan.value = value.Hi
	if mass.Hi > 0 {
		plan.logExcess = slope.Hi / mass.Hi / (p.Sides[0].Eta + p.Sides[1].Eta)
	}
	return plan
}

// divergence returns KL(m ‖ w), without cancellation, and m log(m/w).
func divergence(m twofold.Num, w float64) (kl, entropy float64) {
	const planRounding = 1e-28 // as a share of a weight. A huge η must not magnify it.
	if m.Hi == 0 {
		return w, 0
	}
	diff := m.Plus(-w).Hi
	if math.Abs(diff) < planRounding*w {
		return 0, 0
	}
	v := diff / (m.Hi + w)
	if math.Abs(v) < 0.5 {
		// log(m/w) = 2(v + v³/3 + v⁵/5 + …)
		var tail float64
		power := v * v * v
		for k := 3.0; tail+power/k != tail; k += 2 {
			tail += power / k
			power = power * v * v
		}
		kl = diff*v + 2*m.Hi*tail
		return kl, kl + diff
	}
	log := math.Log(m.Hi / w)
	if math.Abs(log) > maxExp { // the ratio may have overflowed or underflowed
		log = math.Log(m.Hi) - math.Log(w)
	}
	return m.Hi*log - diff, m.Hi * log
}

// dual returns the objective of feasible potentials, Σ ηw(1 − exp(−potential/η)) over both sides.
// Its rounding is in proportion to size, the sum of the terms' absolute values.
func (p *problem) dual(ctx context.Context, pot [2][]float64) (value, size float64) {
	const linearBelow = 1e-17 // the x at which eˣ − 1 rounds to x
	var total twofold.Num
	for side, m := range p.measures {
		eta := p.Sides[side].Eta
		for i, w := range m.Weights() {
			if stopped(ctx, i) {
				return 0, 0
			}
			if w == 0 {
				continue
			}
			x := -pot[side][i] / eta
			var term float64
			switch {
			case x > maxExp:
				term = -eta * math.Exp(x+math.Log(w))
			case math.Abs(x) > linearBelow:
				term = -eta * (w * math.Expm1(x))
			default: // which includes an infinite η
				term = w * pot[side][i]
			}
			total = total.Plus(term)
			size += math.Abs(term) * max(1, x) // exp magnifies the rounding of x
		}
	}
	if math.IsInf(size, 1) {
		return math.Inf(-1), size
	}
	return total.Hi, size
}
