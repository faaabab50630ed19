package dual

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum"
)

// penalty is the rule that prices each marginal by η times its KL from the weights. An infinite η makes it exact.
//
// The best constant in γ (the optimal shift of Séjourné, Vialard and Peyré) has a closed form. Neither the masses nor
// that constant, which can be huge, ever meet v. With ρ = λη and probability weights P and Q, what is left to minimise is
//
//	J(v) = softmax(ℓ; P, 1 + ρx) + softmax(−v; Q, ρy),  ℓ = log Σⱼ Qⱼ exp(vⱼ − λcᵢⱼ),
//
// whose gradient is the difference of two probability vectors on y: the plan's
// marginal, and the one that the potential asks for.
type penalty struct{}

// admit shifts v so that the second term of J is 0.
func (penalty) admit(p *Problem) (size float64) {
	p.shift, size = p.softmax(p.Y, -1, p.V, p.RhoY())
	par.Range(p.Threads, p.Y.N, func(lo, hi int) { floats.AddConst(p.shift, p.V[lo:hi]) })
	return size
}

func (penalty) nextWeights(p *Problem) *sum.NextWeights {
	return &sum.NextWeights{Offsets: p.X.Logs, Slope: -Damping(p.RhoX())}
}

func (penalty) fitRows(p *Problem) (logMass, size float64) {
	if p.Symmetric() {
		p.J, _ = p.softmax(p.Y, 1, floats.AddTo(p.scratch, p.V, p.Rows), 1)
		return p.J, 0
	}
	p.J, size = p.softmax(p.X, 1, p.Rows, 1+p.RhoX())
	return p.J / (1 + p.RhoX()), size
}

func (penalty) rowWeights(p *Problem, dst []float64, lo, hi int) {
	floats.AddScaledTo(dst, p.X.Logs[lo:hi], -Damping(p.RhoX()), p.Rows[lo:hi])
}

func (penalty) rowMasses(p *Problem, dst []float64, lo, hi int) {
	softness := 1 / (1 + p.RhoX())
	floats.AddScaledTo(dst, p.X.Logs[lo:hi], softness, p.Rows[lo:hi])
	simd.Exp(dst, dst, 1, -softness*p.J)
}

func (penalty) rowDamping(p *Problem, _ int) float64 { return Damping(p.RhoX()) }

func (penalty) halfStep(p *Problem, columns []float64) { floats.Scale(-Damping(p.RhoY()), columns) }

// smallMisfit is the misfit below which a KL is taken from its series, since its closed form would cancel.
const smallMisfit = 0.01

// comparison is the sums over some points by which a marginal differs from the wanted one.
type comparison struct {
	residual, kl, reverseKL float64
	size, squaredSize       float64 // of the exponents, weighted by the marginal
}

func (penalty) compare(p *Problem, columns []float64) {
	parts := par.Map(p.Threads, p.Y.N, func(worker, lo, hi int) comparison {
		return p.compareChunk(worker, lo, hi, columns)
	})
	p.columnSlope = 1 + 1/p.RhoY()
	var size, squaredSize float64
	for _, part := range parts {
		p.Residual += part.residual
		p.kl += part.kl
		p.ReverseKL += part.reverseKL
		size += part.size
		squaredSize += part.squaredSize
	}
	p.Residual *= p.inexactMarginals()
	p.Rounding = 0x1p-52 * (2 + size + math.Abs(p.J))
	p.rmsRounding = 0x1p-52 * (2 + math.Sqrt(squaredSize) + math.Abs(p.J))
}

// compareChunk sets the misfit and the weight of the points lo to hi − 1.
func (p *Problem) compareChunk(worker, lo, hi int, columns []float64) (c comparison) {
	v, logs := p.V[lo:hi], p.Y.Logs[lo:hi]
	misfit, weight := p.Misfit[lo:hi], p.Weight[lo:hi]
	have, want := p.chunks[worker][0][:hi-lo], p.chunks[worker][1][:hi-lo]
	sizes := weight // of each point's exponents, until its weight is known
	softness := 1 / p.RhoY()
	for j, column := range columns[lo:hi] {
		growth := v[j] + column - p.logMass
		have[j] = logs[j] + growth
		want[j] = logs[j] - v[j]*softness
		misfit[j] = growth + v[j]*softness
		sizes[j] = math.Abs(v[j]) + math.Abs(column) + math.Abs(logs[j])
	}
	simd.Exp(have, have, 1, 0)
	simd.Exp(want, want, 1, 0)
	for j, e := range misfit {
		excess := have[j] - want[j]
		c.residual += math.Abs(excess)
		if math.Abs(e) > smallMisfit {
			c.kl += have[j]*e - excess
			c.reverseKL += excess - want[j]*e
		} else {
			c.kl += want[j] * e * e * (1.0/2 + e*(1.0/3+e*(1.0/8+e/30)))
			c.reverseKL += want[j] * e * e * (1.0/2 + e*(1.0/6+e*(1.0/24+e/120)))
		}
		c.size += have[j] * sizes[j]
		c.squaredSize += have[j] * sizes[j] * sizes[j]
		weight[j] = have[j] + want[j]
	}
	return c
}
