package theory_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
	"github.com/massdist/massdist/theory"
)

var inf = math.Inf(1)

func newBounds(t *testing.T, p sinkhorn.Problem, s *theory.Settings) *theory.Bounds {
	t.Helper()
	b, err := theory.New(p, s)
	testcloud.Must(t, err)
	return b
}

func withMass(t *testing.T, m *measure.Measure, mass float64) *measure.Measure {
	return testcloud.New(t, m.Dim(), m.Coords(), testcloud.Affine(m.Weights(), mass/m.Mass(), 0))
}

// each visits every inequality.
func each(
	ctx context.Context, b *theory.Bounds, k kernel.Kernel, visit func(name string, q theory.Inequality, err error),
) {
	q, _, err := b.Coupling(ctx)
	visit("Coupling", q, err)
	for name, f := range map[string]func(context.Context) (theory.Inequality, error){
		"Product": b.Product, "Wasserstein": b.Wasserstein, "Frobenius": b.Frobenius, "Entropy": b.Entropy,
		"BalancedEntropy": b.BalancedEntropy, "EnergyLimit": b.EnergyLimit, "ExactLimit": b.ExactLimit,
	} {
		q, err := f(ctx)
		visit(name, q, err)
	}
	for name, f := range map[string]func(context.Context, kernel.Kernel) (theory.Inequality, error){
		"MMDMass": b.MMDMass, "MMDWasserstein": b.MMDWasserstein, "MMDPlan": b.MMDPlan, "MMDUOT": b.MMDUOT,
	} {
		q, err := f(ctx, k)
		visit(name, q, err)
	}
}

func randomProblem(t *testing.T, rng *rand.Rand) sinkhorn.Problem {
	dim, origin := 1+rng.IntN(4), testcloud.Pick(rng, 0, 0, 1e9)
	cloud := func() *measure.Measure {
		n := testcloud.Pick(rng, 1, 2, 7, 30)
		coords := testcloud.Coords(rng, testcloud.Pick(rng, "uniform", "clustered", "duplicated"), dim, n)
		weights := testcloud.Uniform(rng, n, 0, 1)
		if n > 2 {
			weights[0] = 0
		}
		mass := testcloud.Pick(rng, 1, testcloud.LogUniform(rng, 0.1, 10),
			testcloud.Pick(rng, 1e-100, 1e-8, 1e8, 1e100))
		return withMass(t, testcloud.New(t, dim, testcloud.Affine(coords, 1, origin), weights), mass)
	}
	orInf := func(lo, hi float64) float64 {
		if rng.IntN(5) == 0 {
			return inf
		}
		return testcloud.LogUniform(rng, lo, hi)
	}
	p := sinkhorn.Problem{
		Mu: cloud(), Nu: cloud(), R: testcloud.Pick(rng, 1, 1, 2, 1.5, 3),
		Lambda: orInf(0.01, 50), Eta1: orInf(0.01, 100),
	}
	p.Eta2 = testcloud.Pick(rng, p.Eta1, orInf(0.01, 100))
	if min(p.Eta1, p.Eta2) == inf {
		p.Nu = withMass(t, p.Nu, p.Mu.Mass())
	}
	return p
}

func TestEveryInequalityHolds(t *testing.T) {
	applied := map[string]int{}
	testcloud.Each(t, 300, func(t *testing.T, rng *rand.Rand) {
		p, scale := randomProblem(t, rng), testcloud.LogUniform(rng, 0.1, 10)
		k := testcloud.Pick[kernel.Kernel](rng,
			kernel.Gauss{Scale: scale}, kernel.Laplace{Scale: scale}, kernel.IMQ{Scale: scale}, kernel.Energy{},
			kernel.Matern32{Scale: scale}, kernel.Matern52{Scale: scale},
			kernel.Power{Exponent: 0.1 + 1.8*rng.Float64()})
		each(t.Context(), newBounds(t, p, nil), k, func(name string, q theory.Inequality, err error) {
			if errors.Is(err, theory.ErrNotApplicable) {
				return
			}
			applied[name]++
			if errors.Is(err, discrepancy.ErrNotConverged) && q.Right > 0 { // an MMD that is limited by rounding
				err = nil
			}
			// An error as large as the bound would make Holds an empty claim.
			loose := q.Error > 1e-3*q.Right+1e-6*max(p.Mu.Mass(), p.Nu.Mass(), 1)
			if err != nil || !q.Holds() || loose {
				t.Errorf("%s: %+v, %v, for masses %g and %g, %v and %+v", name, q, err, p.Mu.Mass(), p.Nu.Mass(), k, p)
			}
		})
	})
	if len(applied) != 12 {
		t.Errorf("only these applied: %v", applied)
	}
}

// Between single points every plan is a multiple of the product, so the solvers must find the bounds.
func TestScaledBoundsAreTightForSinglePoints(t *testing.T) {
	testcloud.Each(t, 200, func(t *testing.T, rng *rand.Rand) {
		p := randomProblem(t, rng)
		p.Mu, p.Nu = point(t, 0, p.Mu.Mass()), point(t, 0.1+rng.Float64(), p.Nu.Mass())
		b := newBounds(t, p, &theory.Settings{Tol: 1e-9})
		q, err := b.Product(t.Context())
		testcloud.Must(t, err)
		testcloud.Close(t, "the product bound", q.Right, q.Left, 1e-8*q.Left)
		q, _, err = b.Coupling(t.Context())
		testcloud.Must(t, err)
		testcloud.Close(t, "the coupling bound", q.Right, q.Left, 1e-8*q.Left)
	})
}

func TestProductScaleAgainstAllPairs(t *testing.T) {
	testcloud.Each(t, 24, func(t *testing.T, rng *rand.Rand) {
		dim, shape, origin := 1+rng.IntN(4), testcloud.Pick(rng, testcloud.Shapes...), testcloud.Pick(rng, 0, 1e12)
		cloud := func(n int) *measure.Measure {
			coords := testcloud.Affine(testcloud.Coords(rng, shape, dim, n), 1, origin)
			return testcloud.New(t, dim, coords, testcloud.Uniform(rng, n, 0, 0.01))
		}
		p := sinkhorn.Problem{
			Mu: cloud(400), Nu: cloud(300), R: testcloud.Pick(rng, 1, 1, 2, 2.5), Lambda: 3, Eta1: 2, Eta2: 5,
		}
		a, b := p.Mu.Mass(), p.Nu.Mass()
		var cost float64
		for i, u := range p.Mu.Weights() {
			for j, v := range p.Nu.Weights() {
				cost += u / a * v / b * math.Pow(testcloud.Distance(p.Mu.Point(i), p.Nu.Point(j)), p.R)
			}
		}
		s := p.Eta1 + p.Eta2 + 1/p.Lambda
		wantScale := math.Exp(-cost/s) * math.Pow(a, -p.Eta2/s) * math.Pow(b, -p.Eta1/s)
		wantBound := p.Eta1*a + p.Eta2*b + a*b/p.Lambda - s*wantScale*a*b
		scale, bound, err := newBounds(t, p, &theory.Settings{Tol: 1e-9}).ProductScale(t.Context())
		testcloud.Must(t, err)
		testcloud.Close(t, "the scale", scale, wantScale, 1e-8*wantScale)
		testcloud.Close(t, "the bound", bound, wantBound, 1e-8*wantBound)
	})
}

func TestProductScaleKeepsItsDigitsAtLargeEta(t *testing.T) {
	for _, eta := range []float64{1e15, 1e100, math.MaxFloat64, inf} {
		p := sinkhorn.Problem{Mu: point(t, 0, 1), Nu: point(t, 0.1, 1), R: 2, Lambda: 20, Eta1: eta, Eta2: eta}
		scale, bound, err := newBounds(t, p, nil).ProductScale(t.Context())
		testcloud.Must(t, err)
		testcloud.Close(t, "the scale", scale, 1, 1e-15)
		testcloud.Close(t, "the bound", bound, 0.01, 1e-15)
	}
}

func TestMMDPlanWhenNothingMoves(t *testing.T) {
	p := sinkhorn.Problem{Mu: point(t, 0, 2), Nu: point(t, 1000, 3), R: 2, Lambda: 20, Eta1: 1, Eta2: 1}
	q, err := newBounds(t, p, nil).MMDPlan(t.Context(), kernel.Gauss{Scale: 1})
	testcloud.Must(t, err)
	testcloud.Close(t, "MMD", q.Left, math.Sqrt(13), 1e-6)
	testcloud.Close(t, "the bound", q.Right, 5, 1e-6)
}

func TestRefusals(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	good := sinkhorn.Problem{
		Mu: testcloud.Random(t, rng, "uniform", 2, 30), Nu: testcloud.Random(t, rng, "uniform", 2, 30),
		R: 1.5, Lambda: 20, Eta1: 1, Eta2: 1,
	}
	for name, spoil := range map[string]func(*sinkhorn.Problem){
		"no measure":     func(p *sinkhorn.Problem) { p.Nu = nil },
		"dimensions":     func(p *sinkhorn.Problem) { p.Nu = point(t, 0, 1) },
		"small r":        func(p *sinkhorn.Problem) { p.R = 0.5 },
		"no lambda":      func(p *sinkhorn.Problem) { p.Lambda = 0 },
		"NaN eta":        func(p *sinkhorn.Problem) { p.Eta2 = math.NaN() },
		"unequal masses": func(p *sinkhorn.Problem) { p.Eta1, p.Eta2 = inf, inf },
	} {
		p := good
		spoil(&p)
		if _, err := theory.New(p, nil); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
	b := newBounds(t, good, &theory.Settings{MaxExact: 29, MaxPairs: 899})
	if _, err := b.Wasserstein(t.Context()); !errors.Is(err, theory.ErrTooLarge) {
		t.Errorf("past MaxExact: %v", err)
	}
	line := good
	line.Mu, line.Nu = testcloud.Random(t, rng, "uniform", 1, 51), point(t, 0, 1)
	onLine := newBounds(t, line, &theory.Settings{MaxExact: 1})
	if _, err := onLine.Wasserstein(t.Context()); !errors.Is(err, theory.ErrTooLarge) {
		t.Errorf("past MaxExact on a line: %v", err)
	}
	if _, err := b.Product(t.Context()); !errors.Is(err, theory.ErrTooLarge) {
		t.Errorf("past MaxPairs: %v", err)
	}
	oneSweep := newBounds(t, good, &theory.Settings{MaxIter: 1, Tol: 1e-12})
	if _, err := oneSweep.Product(t.Context()); !errors.Is(err, sinkhorn.ErrNotConverged) {
		t.Errorf("past MaxIter: %v", err)
	}

	b = newBounds(t, good, nil)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := b.Product(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("when cancelled: %v", err)
	}
	if _, err := b.Product(t.Context()); err != nil {
		t.Errorf("after a cancelled call: %v", err)
	}
}

func TestNilContextAndKernelsByPointer(t *testing.T) {
	mu, nu := testcloud.New(t, 1, []float64{0, 1}, nil), testcloud.New(t, 1, []float64{0.5, 3}, nil)
	b, err := theory.New(sinkhorn.Problem{Mu: mu, Nu: nu, R: 1, Lambda: 4, Eta1: 1, Eta2: 1}, nil)
	testcloud.Must(t, err)
	for byValue, byPointer := range map[kernel.Kernel]kernel.Kernel{
		kernel.Gauss{Scale: 2}: &kernel.Gauss{Scale: 2}, kernel.Energy{}: &kernel.Energy{},
	} {
		want := map[string]theory.Inequality{}
		each(t.Context(), b, byValue, func(name string, q theory.Inequality, _ error) { want[name] = q })
		each(t.Context(), b, byPointer, func(name string, q theory.Inequality, err error) {
			if q != want[name] || err != nil && !errors.Is(err, theory.ErrNotApplicable) {
				t.Errorf("%s under a pointer to %v: %v, %v; want %v", name, byValue, q, err, want[name])
			}
		})
	}
	var none context.Context // also for what is solved already
	each(none, b, kernel.Gauss{Scale: 2}, func(name string, _ theory.Inequality, err error) {
		if err == nil || !strings.Contains(err.Error(), "context is nil") {
			t.Errorf("%s without a context: %v", name, err)
		}
	})
	_, _, errContext := b.ProductScale(none)
	if _, errKernel := b.MMDMass(t.Context(), (*kernel.Gauss)(nil)); errContext == nil || errKernel == nil {
		t.Errorf("a nil context gives %v, and a nil kernel %v", errContext, errKernel)
	}
}
