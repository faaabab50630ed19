package dual

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
)

// softmax returns T·log Σ P exp(sign·x/T) for a cloud's weights P and the temperature T. At T = ∞ that is the mean.
// Its rounding error goes with size, which is far larger than the value where terms cancel.
func (p *Problem) softmax(c *cloud.Cloud, sign float64, x []float64, temperature float64) (value, size float64) {
	mean := sign * par.Sum(p.Threads, c.N, func(_, lo, hi int) float64 {
		return floats.Dot(c.Weights[lo:hi], x[lo:hi])
	})
	if math.IsInf(temperature, 1) {
		return mean, math.Abs(mean)
	}
	// excessOver returns the softmax less a centre. If that is near, expm1 keeps the digits
	// that a large T would multiply away.
	excessOver := func(centre float64) float64 {
		total := par.Sum(p.Threads, c.N, func(worker, lo, hi int) float64 {
			terms := p.chunks[worker][0][:hi-lo]
			simd.Expm1(terms, x[lo:hi], sign/temperature, -centre/temperature)
			return floats.Dot(c.Weights[lo:hi], terms)
		})
		return temperature * math.Log1p(total)
	}
	if excess := excessOver(mean); excess < 10*temperature {
		return mean + excess, math.Abs(mean) + math.Abs(excess)
	}
	// The mean is too far below to be the centre. An ordinary log-sum-exp finds a nearer one.
	parts := par.Map(p.Threads, c.N, func(worker, lo, hi int) float64 {
		terms := p.chunks[worker][0][:hi-lo]
		floats.AddScaledTo(terms, c.Logs[lo:hi], sign/temperature, x[lo:hi])
		top := simd.Max(terms)
		return top + math.Log(simd.Exp(terms, terms, 1, -top))
	})
	centre := temperature * floats.LogSumExp(parts)
	if excess := excessOver(centre); math.Abs(excess) < temperature {
		centre += excess
	}
	return centre, math.Abs(centre) + temperature
}
