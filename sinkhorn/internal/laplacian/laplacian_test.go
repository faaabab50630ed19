package laplacian

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	tc "github.com/massdist/massdist/internal/testcloud"
)

// chain ties each row to the columns within reach of its own: the graph across which news travels slowest.
func chain(rng *rand.Rand, n, reach int, excess, damping float64) Plan {
	p := Plan{
		Start:   []int{0},
		Mass:    tc.Uniform(rng, n, 0.5, 1),
		Excess:  tc.Uniform(rng, n, excess, 2*excess),
		Damping: slices.Repeat([]float64{damping}, n),
	}
	for i := range n {
		for j := max(i-reach, 0); j <= min(i+reach, n-1); j++ {
			p.Column, p.Share = append(p.Column, int32(j)), append(p.Share, float32(1+rng.Float64()))
		}
		p.Start = append(p.Start, len(p.Column))
	}
	return p
}

// apply returns S·z by its definition, and the column sums with the excess.
func apply(p Plan, z []float64) (image, diagonal []float64) {
	image, diagonal = floats.MulTo(make([]float64, len(z)), p.Excess, z), slices.Clone(p.Excess)
	for i, mass := range p.Mass {
		var total, mean float64
		for e := p.Start[i]; e < p.Start[i+1]; e++ {
			total, mean = total+float64(p.Share[e]), mean+float64(p.Share[e])*z[p.Column[e]]
		}
		for e := p.Start[i]; e < p.Start[i+1]; e++ {
			j, entry := p.Column[e], mass*float64(p.Share[e])/total
			image[j], diagonal[j] = image[j]+entry*(z[j]-p.Damping[i]*mean/total), diagonal[j]+entry
		}
	}
	return image, diagonal
}

// Under the diagonal alone, news would travel one reach of the chain in an iteration.
func TestSolveFindsAKnownSolutionInFewIterations(t *testing.T) {
	tc.Each(t, 24, func(t *testing.T, rng *rand.Rand) {
		n := tc.Pick(rng, 1, 40, 8000)
		p := chain(rng, n, tc.Pick(rng, 1, 6), tc.Pick(rng, 1e-6, 1e-2, 3), tc.Pick(rng, 1, 1, 0.9))
		z := make([]float64, n)
		for j := range z {
			z[j] = math.Cos(5*float64(j)/float64(n)) + 0.01*rng.Float64()
		}
		rhs, diagonal := apply(p, z)
		got := make([]float64, n)
		iterations, err := New(1+rng.IntN(3), p).Solve(t.Context(), got, rhs, 1e-6)
		tc.Must(t, err)
		t.Log(iterations, "iterations")
		for j := range z {
			tc.Close(t, "the solution", got[j]+rhs[j]/diagonal[j], z[j], 1e-4)
		}
	})
}

// With rows whose sums stay as they are, a column's result is the mean under its entries of what its rows hand on.
func TestSlopesByFiniteDifferences(t *testing.T) {
	const n, h = 30, 1e-6
	rng := rand.New(rand.NewPCG(1, 1))
	p, got := chain(rng, n, 2, 1e-9, 0.8), make([]float64, n)
	s, logSlope := New(1, p), func(i int, j int32) float64 { return float64(i) - float64(j) }
	_, err := s.Solve(t.Context(), got, tc.Uniform(rng, n, -1, 1), 1e-10)
	tc.Must(t, err)
	var sums, masses [n]float64
	for i, mass := range p.Mass {
		columns, shares := s.row(i)
		var total, mean float64
		for e, j := range columns {
			total, mean = total+float64(shares[e]), mean+float64(shares[e])*s.solution[j]
		}
		for e, j := range columns {
			entry := mass * float64(shares[e]) / total * math.Exp(h*logSlope(i, j))
			sums[j], masses[j] = sums[j]+entry*p.Damping[i]*mean/total, masses[j]+entry
		}
	}
	slopes := s.Slopes(got, 2, func(slopes []float64, i int, columns []int32, factors []float64) {
		for e, j := range columns {
			slopes[2*j+1] += factors[e] * logSlope(i, j)
		}
	})
	for j := range got {
		tc.Close(t, "a slope", floats.Distance(slopes[2*j:][:2], []float64{0, (sums[j]/masses[j] - got[j]) / h}, 1), 0, 5e-3)
	}
}

func TestSolveHeedsItsContext(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := New(1, chain(rng, 9, 1, 1, 1)).Solve(ctx, make([]float64, 9), tc.Uniform(rng, 9, 0, 1), 0.1)
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
