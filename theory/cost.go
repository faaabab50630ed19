package theory

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/ground"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

// fewPairs is the number of pairs up to which summing them all is quicker than planning a fast sum.
const fewPairs = 100_000

// largestFastCost leaves a fast sum far from overflow, which it would report in its own terms.
const largestFastCost = 1e200

// meanCost returns ⟨P⊗Q, dʳ⟩ for two probability measures.
func (b *Bounds) meanCost(ctx context.Context, p, q *measure.Measure, r float64) (estimate, error) {
	manyPairs := int64(p.Len())*int64(q.Len()) > fewPairs
	costsInRange := math.Pow(b.diameter, r) < largestFastCost
	switch {
	case b.diameter == 0:
		return estimate{}, nil
	case r == 2:
		return estimate{value: meanSquare(p, q)}, nil
	case hasFastSums(p) && manyPairs && costsInRange:
		// The fast sum's error follows the diameter, which a light, distant point can put far above the mean.
		// So the sum gets a margin below the tolerance and, if that is not enough, all the digits that it has.
		for _, tol := range []float64{b.settings.Tol / 16, 1e-15} {
			c, err := b.fastMeanCost(ctx, p, q, r, tol)
			if err != nil || c.err <= max(b.settings.Tol, rounding)*c.value {
				return c, err
			}
		}
	}
	if err := b.checkPairs(p.Len(), q.Len()); err != nil {
		return estimate{}, err
	}
	rows := make([]float64, p.Len())
	weights := q.Weights()
	err := par.For(ctx, b.settings.Threads, p.Len(), func(_, i int) error {
		var sum float64
		for j, w := range weights {
			sum += w * ground.Power(r).Cost(p.Point(i), q.Point(j))
		}
		rows[i] = sum
		return nil
	})
	return estimate{value: floats.Dot(rows, p.Weights())}, err
}

// fastMeanCost is meanCost by a fast sum.
func (b *Bounds) fastMeanCost(ctx context.Context, p, q *measure.Measure, r, tol float64) (estimate, error) {
	s := b.settings
	settings := &fastsum.Settings{Tol: tol, Method: s.Method, Threads: s.Threads, MaxMemory: s.MaxMemory}
	sum, err := fastsum.New(ctx, kernel.Power{Exponent: r}, q, p, settings)
	if err != nil {
		return estimate{}, err
	}
	defer sum.Close()
	rows := make([]float64, p.Len())
	err = sum.Apply(ctx, rows, q.Weights())
	return estimate{-floats.Dot(rows, p.Weights()), sum.Params().Tol * math.Pow(b.diameter, r)}, err
}

// meanSquare is the two variances plus the squared distance of the means.
func meanSquare(p, q *measure.Measure) (sum float64) {
	// Measuring from a point that has mass keeps the digits when the origin is far away.
	origin := p.Point(floats.MaxIdx(p.Weights()))
	for axis, from := range origin {
		meanP, varianceP := moments(p, axis, from)
		meanQ, varianceQ := moments(q, axis, from)
		sum += varianceP + varianceQ + (meanP-meanQ)*(meanP-meanQ)
	}
	return sum
}

// moments returns the mean and the variance of a coordinate less from, under a probability measure.
func moments(p *measure.Measure, axis int, from float64) (mean, variance float64) {
	coords, dim := p.Coords(), p.Dim()
	for i, w := range p.Weights() {
		mean += w * (coords[i*dim+axis] - from)
	}
	for i, w := range p.Weights() {
		d := coords[i*dim+axis] - from - mean
		variance += w * d * d
	}
	return mean, variance
}
