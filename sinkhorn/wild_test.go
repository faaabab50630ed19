package sinkhorn_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

// wildProblem has two samples of one wild distribution, mostly with stiff marginals, and names that distribution.
func wildProblem(t *testing.T, rng *rand.Rand, sizes ...int) (sinkhorn.Problem, string) {
	wild := tc.NewWild(rng, tc.Pick(rng, tc.WildKinds...), tc.Pick(rng, 1, 1, 2, 2, 3, 5))
	n := tc.Pick(rng, sizes...)
	m := tc.Pick(rng, n, n, n+2, tc.Pick(rng, sizes...), 3)
	sample := func(n int) *measure.Measure {
		return tc.New(t, wild.Dim, wild.Coords(rng, n), tc.WildWeights(rng, n))
	}
	p := sinkhorn.Problem{Mu: sample(n), Nu: sample(m), R: tc.Pick(rng, 1, 1.5, 2, 2, 2, 2)}
	if rng.IntN(2) == 0 {
		p.Mu, p.Nu = p.Nu, p.Mu
	}
	p.Lambda = math.Pow(tc.LogUniform(rng, 0.02, 2), -p.R)
	eta := func() float64 {
		return tc.Pick(rng, inf, inf, tc.LogUniform(rng, 1, 1e6), tc.LogUniform(rng, 1e6, 1e20))
	}
	p.Eta1 = eta()
	p.Eta2 = tc.Pick(rng, p.Eta1, p.Eta1, p.Eta1, eta())
	return p, wild.Kind
}

// mostWildSweeps is twice the most that 3,000 of these problems took. A stall takes thousands.
const mostWildSweeps = 600

// checkBracket holds a result between a primal and a dual bound of the test's own.
func checkBracket(t *testing.T, p sinkhorn.Problem, res *sinkhorn.Result, tol float64) {
	t.Helper()
	d := newDense(p)
	lower, upper := d.bracket(res.Beta, res.Gamma, tol*res.Value)
	// Potentials round in the dual objective, and each mass's last bit may travel the longest way in the primal one.
	var longest float64
	for _, costs := range d.cost {
		longest = max(longest, floats.Max(costs))
	}
	rounding := 2e-15 * (longest + floats.Norm(res.Beta, inf) + floats.Norm(res.Gamma, inf))
	if res.Error > tol*res.Value {
		t.Errorf("the value %g has an error of %g", res.Value, res.Error)
	}
	if res.Value+res.Error < lower-rounding || res.Value-res.Error > upper+rounding {
		t.Errorf("%.15g ± %.3g misses the bracket from %.15g to %.15g", res.Value, res.Error, lower, upper)
	}
	if upper-res.Value > 2*tol*res.Value+rounding || res.Value-lower > tol*res.Value+rounding {
		t.Errorf("%.15g is not shown to be within the tolerance: the bracket is from %.15g to %.15g",
			res.Value, lower, upper)
	}
}

func testWild(t *testing.T, rng *rand.Rand, sizes ...int) {
	p, kind := wildProblem(t, rng, sizes...)
	tol := tc.Pick(rng, 1e-3, 1e-6, 1e-6)
	t.Log(kind, describe(p), "at", tol)
	checkBracket(t, p, solve(t, p, &sinkhorn.Settings{Tol: tol, MaxIter: mostWildSweeps}), tol)
}

func TestWildProblemsLieInTheirBrackets(t *testing.T) {
	tc.Each(t, 200, func(t *testing.T, rng *rand.Rand) { testWild(t, rng, 2, 7, 30, 100) })
}

// These sizes get coarse clouds, cells and the fast sums.
func TestLargerWildProblemsLieInTheirBrackets(t *testing.T) {
	tc.Each(t, 10, func(t *testing.T, rng *rand.Rand) { testWild(t, rng, 450) })
}

// A start from elsewhere lacks the easier problems, which keep track of the weak links.
func TestWildProblemsFromOtherStarts(t *testing.T) {
	tc.Each(t, 40, func(t *testing.T, rng *rand.Rand) {
		p, _ := wildProblem(t, rng, 7, 30, 100)
		s := sinkhorn.Settings{Tol: 1e-6, MaxIter: mostWildSweeps}
		s.Gamma = solve(t, p, &s).Gamma
		p.Mu = moved(t, p.Mu, 1, tc.LogUniform(rng, 1e-3, 1))
		checkBracket(t, p, solve(t, p, &s), s.Tol)
	})
}

func TestASmallMassCrossesAWideGap(t *testing.T) {
	places := []float64{0, 1000}
	p := sinkhorn.Problem{
		Mu: tc.New(t, 1, places, []float64{0.5, 0.5}), Nu: tc.New(t, 1, places, []float64{0.5000001, 0.4999999}),
		R: 2, Lambda: 100,
	}
	const want = 0.1069314553806509 // 1e-7 of the mass at a cost of 1e6, and the entropy of the three entries
	for _, eta := range []float64{inf, 1e30, 1e21} {
		p.Eta1, p.Eta2 = eta, eta
		res := solve(t, p, nil)
		tc.Close(t, "the value", res.Value, want, 1e-6*want)
		d, err := sinkhorn.Divergence(t.Context(), p, nil)
		tc.Must(t, err)
		tc.Close(t, "the divergence", d.Value, want-math.Ln2/p.Lambda, 2e-7)
	}
}

// twoClusters returns n points of equal weight in two unit squares, and one of them far along the first axis.
func twoClusters(t *testing.T, seed uint64, n, far int, apart float64) *measure.Measure {
	coords := tc.Uniform(rand.New(rand.NewPCG(seed, 1)), 2*n, 0, 1)
	for i := range far {
		coords[2*i] += apart
	}
	return tc.New(t, 2, coords, nil).Normalized()
}

// Moving the far cluster further changes nothing but the cost of the mass that crosses.
func TestTheValueGrowsWithTheGapAsTheCrossingMassDoes(t *testing.T) {
	const n = 3001
	for _, c := range []struct{ m, far int }{{n + 2, n/2 + 1}, {n, n / 2}} {
		value := func(apart float64) float64 {
			p := sinkhorn.Problem{
				Mu: twoClusters(t, 1, n, n/2, apart), Nu: twoClusters(t, 2, c.m, c.far, apart),
				R: 2, Lambda: 100, Eta1: inf, Eta2: inf,
			}
			return solve(t, p, &sinkhorn.Settings{MaxIter: mostWildSweeps}).Value
		}
		crossing := math.Abs(float64(c.far)/float64(c.m) - float64(n/2)/n)
		// It goes between the clusters' facing edges, which are a little over the gap less 1 apart.
		want := crossing * (999*999 - 99*99)
		tc.Close(t, "the growth", value(1000)-value(100), want, 2e-4*want+1e-7)
	}
}

func TestTheOrderOfTheMeasuresChangesNothing(t *testing.T) {
	p := sinkhorn.Problem{
		Mu:     twoClusters(t, 1, 10, 0, 0),
		Nu:     twoClusters(t, 2, 5000, 0, 0),
		R:      2,
		Lambda: 1e4,
		Eta1:   inf,
		Eta2:   inf,
	}
	for _, p.Eta2 = range []float64{inf, 1} {
		testOrder(t, p)
	}
}

func testOrder(t *testing.T, p sinkhorn.Problem) {
	one := solve(t, p, &sinkhorn.Settings{MaxIter: 20})
	rewritings["swapped"](t, nil, &p)
	other := solve(t, p, nil)
	if one.Value != other.Value || one.Iterations != other.Iterations || !slices.Equal(one.Beta, other.Gamma) {
		t.Errorf("%.17g in %d sweeps, and swapped %.17g in %d", one.Value, one.Iterations,
			other.Value, other.Iterations)
	}
}

func TestAnErrorAboveTheToleranceIsNoSuccess(t *testing.T) {
	p := probabilities(t, 2, 50)
	res, err := sinkhorn.Solve(t.Context(), p, &sinkhorn.Settings{Tol: 1e-17})
	if !errors.Is(err, sinkhorn.ErrNotConverged) || res.Converged || res.Error > 1e-13*res.Value {
		t.Errorf("past rounding: %v, with an error of %g", err, res.Error)
	}
	// A value that is 0 has no relative error to meet.
	p.Mu = tc.New(t, 2, []float64{1, 2}, nil)
	p.Nu = p.Mu
	if res := solve(t, p, nil); math.Abs(res.Value) > res.Error || res.Error > 1e-15 {
		t.Errorf("one point against itself: %g ± %g", res.Value, res.Error)
	}
}

// Under a wide blur there is no smaller λ to start from, so the coarse clouds must place the far points of the tails.
func TestTailsArePlacedBeforeTheSweepsOverAllPoints(t *testing.T) {
	const points, mostSweeps = 20_000, 55
	student := distuv.StudentsT{Sigma: 0.2, Nu: 3, Src: rand.NewPCG(0, 1)}
	sample := func(shift float64) *measure.Measure {
		coords := make([]float64, 3*points)
		for k := range coords {
			coords[k] = student.Rand() + shift
		}
		return tc.New(t, 3, coords, nil)
	}
	p := sinkhorn.Problem{Mu: sample(0), Nu: sample(0.2), R: 2, Lambda: 20, Eta1: inf, Eta2: inf}
	sweeps := solve(t, p, nil).Iterations
	if sweeps > mostSweeps {
		t.Errorf("it took %d sweeps", sweeps)
	}
}
