package dual

import (
	"math"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum"
)

// Partial is the rule that no point may send or receive more than its weight. Each unit that moves earns a price.
//
// Each potential has a cap, and both are measured from it: v and a are λ times the potentials less their caps, and
// are at most 0. With ρ = λ times the price, the plan is πᵢⱼ = μᵢ νⱼ exp(aᵢ + vⱼ + ρ − λcᵢⱼ). A point below its cap
// is full, and one at its cap keeps some of its weight. There is no closed form for a shift, so v is what it is.
//
// J and the masses of a sweep are in units of the most that can move.
type Partial struct {
	// Price is η₁ + η₂, on which alone the plan depends. It is not read if Mass is set.
	Price float64
	// Mass, unless 0, is the mass to move. Each sweep then finds the price at which just that moves.
	Mass float64
	// CapX and CapY are the potentials' caps for a given Price, and add up to it.
	CapX, CapY float64
	// Unmoved is the value of moving nothing, less Price times the lighter cloud's mass.
	Unmoved float64
	// Refill bounds the mean cost of some transport between what both sides have left, for a given Mass.
	Refill float64
}

// partialPoint is what a sweep finds under the rule Partial.
type partialPoint struct {
	rho       float64
	threshold float64 // ρ + log B. A row is full if ℓ + threshold is positive.
	moved     float64 // the plan's mass
	depths    float64 // Σ μ·(−a) + Σ ν·(−v)
	deepest   float64 // the largest −a

	excess     float64 // of the columns over their weights
	lack       float64 // Σ (−v) times what each column lacks
	meanDepths float64 // of −a − v, summed under the plan
}

// Capped reports whether v must not exceed 0. Its constant then counts.
func (t *Terms) Capped() bool {
	_, partial := t.Rule.(*Partial)
	return partial
}

// Held reports whether the plain step takes the v of a point to its cap, or leaves it there.
func (p *Problem) Held(j int) bool { return p.Capped() && p.Misfit[j] == p.V[j] }

// unit returns the most mass that can move.
func (r *Partial) unit(p *Problem) float64 {
	if r.Mass > 0 {
		return r.Mass
	}
	return min(p.X.Mass, p.Y.Mass)
}

// logScales returns the logs of both masses over the unit.
func (r *Partial) logScales(p *Problem) (x, y float64) {
	return math.Log(p.X.Mass / r.unit(p)), math.Log(p.Y.Mass / r.unit(p))
}

func (r *Partial) admit(p *Problem) (size float64) {
	p.depths = p.Y.Mass / r.unit(p) * par.Sum(p.Threads, p.Y.N, func(_, lo, hi int) (depths float64) {
		for j := lo; j < hi; j++ {
			p.V[j] = min(p.V[j], 0)
			depths -= p.Y.Weights[j] * p.V[j]
		}
		return depths
	})
	return p.depths
}

func (*Partial) nextWeights(*Problem) *sum.NextWeights { return nil }

func (r *Partial) fitRows(p *Problem) (logMass, size float64) {
	p.rho = p.Lambda * r.Price
	p.threshold = p.rho + math.Log(p.Y.Mass)
	if r.Mass > 0 {
		p.threshold = p.thresholdFor(r.Mass / p.X.Mass)
		p.rho = p.threshold - math.Log(p.Y.Mass)
	}
	rows := p.rowsAt(p.threshold)
	scale := p.X.Mass / r.unit(p)
	p.moved = scale * (rows.full + rows.rest)
	p.depths += scale * rows.depths
	p.meanDepths = scale * rows.depths
	p.deepest = rows.deepest
	p.J = p.depths + p.moved - p.rho
	return -p.threshold - math.Log(scale), p.depths + math.Abs(p.rho)
}

// rowTotals describe the rows at some threshold, in shares of X's mass.
type rowTotals struct {
	full, rest      float64 // what the full rows send, and the others
	depths, deepest float64
}

func (p *Problem) rowsAt(threshold float64) (all rowTotals) {
	parts := par.Map(p.Threads, p.X.N, func(worker, lo, hi int) (t rowTotals) {
		shares := p.chunks[worker][0][:hi-lo]
		for i, row := range p.Rows[lo:hi] {
			shares[i] = min(row+threshold, 0)
		}
		simd.Exp(shares, shares, 1, 0)
		for i, weight := range p.X.Weights[lo:hi] {
			if depth := p.Rows[lo+i] + threshold; depth >= 0 {
				t.full += weight
				t.depths += weight * depth
				t.deepest = max(t.deepest, depth)
			} else {
				t.rest += weight * shares[i]
			}
		}
		return t
	})
	for _, t := range parts {
		all.full += t.full
		all.rest += t.rest
		all.depths += t.depths
		all.deepest = max(all.deepest, t.deepest)
	}
	return all
}

// thresholdFor returns the least threshold at which the rows send a share of their mass.
//
// With the full rows held, the others' mass is an exponential of the threshold. The step that solves for it never
// overshoots, but may gain little. So a bisection takes turns with it.
func (p *Problem) thresholdFor(share float64) float64 {
	const mostRounds, shareRounding = 200, 0x1p-48
	least, most := math.Inf(1), math.Inf(-1)
	for _, row := range p.Rows {
		least, most = min(least, row), max(most, row)
	}
	low, high := math.Log(share)-most, -least // too little is sent at the first, and all at the second
	at := p.rowsAt(low)
	for range mostRounds {
		short := share - at.full - at.rest
		if short <= shareRounding*share || !(low < high) {
			break
		}
		before := low
		if next := min(low+math.Log1p(short/at.rest), high); at.rest > 1e-280 {
			low, at = next, p.rowsAt(next)
		}
		middle := low/2 + high/2
		if there := p.rowsAt(middle); there.full+there.rest < share {
			low, at = middle, there
		} else {
			high = middle
		}
		if low == before && (middle == low || middle == before) {
			break
		}
	}
	return low
}

func (*Partial) rowWeights(p *Problem, dst []float64, lo, hi int) {
	for i, row := range p.Rows[lo:hi] {
		dst[i] = p.X.Logs[lo+i] - max(row+p.threshold, 0)
	}
}

func (r *Partial) rowMasses(p *Problem, dst []float64, lo, hi int) {
	for i, row := range p.Rows[lo:hi] {
		dst[i] = p.X.Logs[lo+i] + min(row+p.threshold, 0)
	}
	scaleX, _ := r.logScales(p)
	simd.Exp(dst, dst, 1, scaleX)
}

func (*Partial) rowDamping(p *Problem, i int) float64 {
	if p.Rows[i]+p.threshold > 0 {
		return 1
	}
	return 0
}

// compare takes as a point's misfit how far v lies above its half step, which stops at the cap.
// The mass that it wants is the one after that step.
func (r *Partial) compare(p *Problem, columns []float64) {
	type totals struct{ residual, excess, lack, depths, size float64 }
	p.columns = append(p.columns[:0], columns...)
	_, scaleY := r.logScales(p)
	parts := par.Map(p.Threads, p.Y.N, func(worker, lo, hi int) (t totals) {
		have, want := p.chunks[worker][0][:hi-lo], p.chunks[worker][1][:hi-lo]
		for j := lo; j < hi; j++ {
			atCap := p.columns[j] - p.logMass - scaleY // the growth at v = 0
			p.Misfit[j] = p.V[j] + max(atCap, 0)
			have[j-lo] = p.Y.Logs[j] + atCap + p.V[j]
			want[j-lo] = p.Y.Logs[j] + min(atCap, 0)
		}
		simd.Exp(have, have, 1, scaleY)
		simd.Exp(want, want, 1, scaleY)
		scale := p.Y.Mass / r.unit(p)
		for k, mass := range have {
			j := lo + k
			p.Weight[j] = mass + want[k]
			over := mass - scale*p.Y.Weights[j]
			t.residual += math.Abs(mass - want[k])
			t.excess += max(over, 0)
			t.lack += min(over, 0) * p.V[j]
			t.depths -= mass * p.V[j]
			t.size += mass * (math.Abs(p.V[j]) + math.Abs(p.columns[j]) + math.Abs(p.Y.Logs[j]) + math.Abs(p.logMass))
		}
		return t
	})
	var size float64
	for _, t := range parts {
		p.Residual += t.residual
		p.excess += t.excess
		p.lack += t.lack
		p.meanDepths += t.depths
		size += t.size
	}
	const leastMoved = 1e-200 // below it the masses have underflowed, and nothing moves
	p.Residual /= max(p.moved, leastMoved)
	p.Rounding = 0x1p-52 * (2 + size/max(p.moved, leastMoved))
}

func (r *Partial) halfStep(p *Problem, columns []float64) {
	_, scaleY := r.logScales(p)
	for j, column := range columns {
		columns[j] = min(p.logMass+scaleY-column, 0)
	}
}
