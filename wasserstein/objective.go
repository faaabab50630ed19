package wasserstein

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/simplex"
)

// stopped looks at the context now and then in a long loop. What a function
// returns after it stops means nothing, so its caller must look too.
func stopped(ctx context.Context, step int) bool { return step%(1<<16) == 0 && ctx.Err() != nil }

// primal returns the objective of a plan, and the logarithm of the factor by
// which the plan is too heavy. It fills in the transport, mass and marginals.
func (p *problem) primal(ctx context.Context, edges []simplex.Edge, res *UnbalancedResult) (value, excess float64) {
	sums := [2][]twofold.Num{make([]twofold.Num, p.measures[0].Len()), make([]twofold.Num, p.measures[1].Len())}
	var transport, mass twofold.Num
	for k, e := range edges {
		if stopped(ctx, k) {
			return 0, 0
		}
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
			if stopped(ctx, i) {
				return 0, 0
			}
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
	if math.Abs(diff) < 1e-28*w {
		return 0, 0 // the rounding of the plan, which a huge η must not magnify
	}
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
func (p *problem) dual(ctx context.Context, pot [2][]float64) (value, size float64) {
	var total twofold.Num
	for k, m := range p.measures {
		eta := p.Sides[k].Eta
		for i, w := range m.Weights() {
			if stopped(ctx, i) {
				return 0, 0
			}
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
