package repair

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
)

const exact = 1e-15

func newProblem(t *testing.T, mu, nu *measure.Measure, r, lambda, eta float64) *dual.Problem {
	o, err := job.Options{Threads: 2}.Check()
	tc.Must(t, err)
	terms := dual.Terms{R: r, Lambda: lambda, EtaX: eta, EtaY: eta, Options: o}
	terms.X, err = cloud.New(t.Context(), 2, mu)
	tc.Must(t, err)
	terms.Y = terms.X
	if nu != nil {
		terms.Y, err = cloud.New(t.Context(), 2, nu)
		tc.Must(t, err)
	}
	p := dual.New(terms)
	t.Cleanup(p.Close)
	return p
}

// optimum takes plain steps to the last digits, and returns the objective there.
func optimum(t *testing.T, p *dual.Problem) float64 {
	for tc.Must(t, p.Sweep(t.Context(), exact)); p.Residual > 1e-13; tc.Must(t, p.Sweep(t.Context(), exact)) {
		p.StepPlainly()
	}
	return p.J
}

// disturb adds noise and a long wave to v, and returns the nats by which the objective then misses its optimum.
func disturb(t *testing.T, rng *rand.Rand, p *dual.Problem, best, size float64) float64 {
	noise := tc.Pick(rng, 0.0, 1)
	for j, y := range p.Y.Axis(0) {
		p.V[j] += size * (math.Cos(3*y) + noise*rng.NormFloat64())
	}
	tc.Must(t, p.Sweep(t.Context(), exact))
	return p.J - best
}

func treeNats(t *testing.T, p *dual.Problem) float64 {
	nats, err := NewTree(&p.Terms).Nats(t.Context(), p, 0, 1e9)
	tc.Must(t, err)
	return nats
}

func straightNats(t *testing.T, p *dual.Problem) float64 {
	costs, err := p.ColumnCosts(t.Context(), 1e-9)
	tc.Must(t, err)
	return Straight(p, costs).Nats
}

func draw(t *testing.T, rng *rand.Rand, n int) *dual.Problem {
	dim, shape := tc.Pick(rng, 1, 2, 3, 5), tc.Pick(rng, "uniform", "clustered")
	mu, nu := tc.Random(t, rng, shape, dim, n).Normalized(), tc.Random(t, rng, shape, dim, n).Normalized()
	return newProblem(t, mu, nu, tc.Pick(rng, 1, 1.5, 2, 2, 3), tc.LogUniform(rng, 0.1, 5),
		tc.Pick(rng, math.Inf(1), 1e12))
}

func TestEachBoundHoldsAtAnyDistanceFromTheOptimum(t *testing.T) {
	tc.Each(t, 60, func(t *testing.T, rng *rand.Rand) {
		p := draw(t, rng, tc.Pick(rng, 2, 20, 300))
		short := disturb(t, rng, p, optimum(t, p), tc.LogUniform(rng, 1e-5, 3))
		for name, nats := range map[string]float64{"straight": straightNats(t, p), "tree": treeNats(t, p)} {
			if !(nats >= short*(1-1e-9)-1e-14) {
				t.Errorf("the %s bound is %g, and the objective %g from its optimum", name, nats, short)
			}
		}
	})
}

func TestBothBoundsOnAProblemWithItselfHold(t *testing.T) {
	tc.Each(t, 30, func(t *testing.T, rng *rand.Rand) {
		m := tc.Random(t, rng, tc.Pick(rng, "uniform", "clustered"), 2, 40).Normalized()
		p := newProblem(t, m, nil, tc.Pick(rng, 1.0, 2, 3), tc.LogUniform(rng, 0.1, 1000), math.Inf(1))
		short := disturb(t, rng, p, optimum(t, p), tc.LogUniform(rng, 1e-5, 3))
		if nats := min(Diagonal(p).Nats, p.ShortNats()); !(nats >= short*(1-1e-9)-1e-14) {
			t.Errorf("the bound is %g, and the objective %g from its optimum", nats, short)
		}
	})
}

func TestTheTreesBoundFallsAsTheSquare(t *testing.T) {
	tc.Each(t, 12, func(t *testing.T, rng *rand.Rand) {
		p := draw(t, rng, 300)
		disturb(t, rng, p, optimum(t, p), 1e-9)
		if tree, straight := treeNats(t, p), straightNats(t, p); tree > 1e-3*straight {
			t.Errorf("the tree's bound is %g, and the straight one %g", tree, straight)
		}
	})
}

// gap returns two clusters 100 apart on each side, of which the far one has a little more mass in ν.
// Each is in balance with its twin, so the plan is optimal but for the mass that has to cross.
func gap(t *testing.T, n int, crossing float64) *dual.Problem {
	near := tc.Uniform(rand.New(rand.NewPCG(1, 1)), n, 0, 1)
	coords := slices.Concat(near, tc.Affine(near, 1, 100))
	weights := slices.Repeat([]float64{0.5 / float64(n)}, 2*n)
	mu := tc.New(t, 1, coords, slices.Clone(weights))
	floats.Scale(1-2*crossing, weights[:n])
	floats.Scale(1+2*crossing, weights[n:])
	p := newProblem(t, mu, tc.New(t, 1, coords, weights), 2, 10, math.Inf(1))
	for range 200 {
		tc.Must(t, p.Sweep(t.Context(), 1e-10))
		p.StepPlainly()
	}
	tc.Must(t, p.Sweep(t.Context(), 1e-10))
	return p
}

func TestAMissingBridgeShowsAtItsFullCost(t *testing.T) {
	const crossing = 1e-8
	for _, n := range []int{1, 200} {
		p := gap(t, n, crossing)
		least := crossing * p.Lambda * 99 * 99
		for name, nats := range map[string]float64{"straight": straightNats(t, p), "tree": treeNats(t, p)} {
			if nats < least || nats > 3*least {
				t.Errorf("%d points: the %s bound is %g, and crossing costs %g", n, name, nats, least)
			}
		}
	}
}

func TestTheSumsErrorDoesNotCrossAGapBetweenEqualMasses(t *testing.T) {
	p := gap(t, 200, 0)
	if tree, straight := treeNats(t, p), straightNats(t, p); tree > 1e-12 || straight < 1e-6 {
		t.Errorf("the tree's bound is %g, and the straight one %g", tree, straight)
	}
}
