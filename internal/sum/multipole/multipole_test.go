package multipole

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/internal/sum/pairs"
	"github.com/massdist/massdist/internal/sum/sumtest"
	tc "github.com/massdist/massdist/internal/testcloud"
)

func TestSuite(t *testing.T) {
	sumtest.Log(t, New, sumtest.Range{
		Problems: 60, Dims: []int{2, 3}, Sizes: []int{1, 30, 2500, 6000},
		Orders: []float64{1}, Sharpest: 300,
	})
}

// surface returns a sum between two samples of a square, which in 3-D is bent.
func surface(t testing.TB, rng *rand.Rand, dim, n int, lambda float64) *method.Spec {
	var clouds [2][]float64
	for k := range clouds {
		clouds[k] = tc.Uniform(rng, dim*n, 0, 1)
		for i := 0; dim == 3 && i < 3*n; i += 3 {
			clouds[k][i+2] = 0.2 * math.Sin(4*clouds[k][i]+3*clouds[k][i+1])
		}
	}
	s := sumtest.Spec(t, sumtest.Tree(t, dim, clouds[0]), sumtest.Tree(t, dim, clouds[1]))
	s.R, s.Lambda = 1, lambda
	return s
}

// checkMost checks that a method serves nearly all rows, and compares some of those with plain loops.
func checkMost(t *testing.T, s *method.Spec, m method.Method, c *method.Call) {
	rows, _ := sumtest.Serve(t, m, c)
	if 10*rows.Len() < 9*s.Targets.N {
		t.Fatalf("served only %d rows", rows.Len())
	}
	for i := int32(0); i < int32(s.Targets.N); i += 97 {
		rows.Within(i, i+1, func(_, _ int32) { sumtest.CheckRow(t, s, c, int(i)) })
	}
}

// The suite's means come with gradients, which this method declines.
func TestMeanCosts(t *testing.T) {
	tc.Each(t, 12, func(t *testing.T, rng *rand.Rand) {
		t.Cleanup(simd.Force(tc.Pick(rng, simd.Levels()...)))
		s := surface(t, rng, tc.Pick(rng, 2, 3), 5000, tc.LogUniform(rng, 0.01, 30))
		c := sumtest.Call(s, sumtest.LogWeights(rng, s), tc.LogUniform(rng, leastTol, 1e-3), 1)
		c.Cost = make([]float64, s.Targets.N)
		checkMost(t, s, New(s), c)
	})
}

// One source and one row on the edges of their balls are the worst case.
// They must keep the bound, and come close to it.
func TestBoundIsTight(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, dim := range []int{2, 3} {
		for _, means := range []bool{false, true} {
			var closest float64
			for range 4000 {
				r := tc.LogUniform(rng, nearest, 100)
				reach := rng.Float64() * min(largestTau*r, 2*widestCluster)
				order, bound := tableFor(dim, means).order(r, reach, reach, tc.LogUniform(rng, 1e-11, 0.1))
				if order > simd.LongestSeries(dim) {
					continue
				}
				miss := seriesError(rng, dim, order, r, reach, means)
				if miss > bound+1e-13 {
					t.Fatalf("order %d in %d-D, at %g with a reach of %g, errs by %g, over its bound of %g",
						order, dim, r, reach, miss, bound)
				}
				closest = max(closest, miss/(bound+1e-13))
			}
			if closest < 0.8 {
				t.Errorf("in %d-D no error came within %g of its bound", dim, closest)
			}
		}
	}
}

// seriesError returns the error of one pair's term over exp(−r), or of its cost over 2r·exp(−r).
func seriesError(rng *rand.Rand, dim, order int, r, reach float64, cost bool) float64 {
	direction := func() []float64 {
		d := tc.Uniform(rng, dim, -1, 1)
		return tc.Affine(d, 1/tc.Distance(d, make([]float64, dim)), 0)
	}
	apart, along, part := direction(), direction(), rng.Float64()
	x, y := make([]float64, dim), make([]float64, dim)
	rows := simd.Ball{Radius: part * reach, Hi: 1}
	cluster := simd.Cluster{Ball: simd.Ball{Radius: (1 - part) * reach, Hi: 1}}
	for a := range dim {
		rows.Centre[a] = r * apart[a]
		x[a], y[a] = rows.Centre[a]+rows.Radius*along[a], -cluster.Radius*along[a]
	}
	k, got := simd.NewKernel(dim, 1, 1, 1e-15), []float64{0}
	m := &simd.Moments{Order: simd.LongestSeries(dim)}
	m.Values = make([]float64, simd.Terms(dim, m.Order))
	source := &simd.Sources{Points: &simd.Points{Dim: dim, N: 1, Coords: y}, Weights: []float64{0}}
	k.Summarise(source, &cluster, 2, m, 0)
	far := []simd.Remote{{Offset: rows.Centre, Factor: 1, Order: int32(order)}}
	k.AddSeries(got, &simd.Points{Dim: dim, N: 1, Coords: x}, &rows, far, m, cost)
	d := tc.Distance(x, y)
	if cost {
		return math.Abs(got[0]-d*math.Exp(r-d)) / (2 * r)
	}
	return math.Abs(got[0] - math.Exp(r-d))
}

// A plan trusts an estimate of the sums. Where that is too high, only the check keeps wrong rows out.
func TestCheckLeavesRowsOfALoosePlan(t *testing.T) {
	const strict = 1e-8
	s := surface(t, rand.New(rand.NewPCG(3, 4)), 2, 4000, 4)
	m, weights := New(s).(*sum), make([]float64, s.Sources.N)
	exact, loose := sumtest.Call(s, weights, 1e-12, 1), sumtest.Call(s, weights, 1e-2, 1)
	sumtest.Serve(t, pairs.New(s), exact)
	sumtest.Serve(t, m, loose)
	w, r := &m.workers[0], &m.regions[0]
	b := &m.balls[r.node]
	if miss := tc.Distance(loose.Sums[b.Lo:b.Hi], exact.Sums[b.Lo:b.Hi]); miss < strict*float64(b.Hi-b.Lo) {
		t.Fatalf("the loose plan errs by only %g", miss)
	}
	w.plan(r)
	loose.Tol = strict
	left, err := w.run(t.Context(), b)
	tc.Must(t, err)
	if left.Len() != int(b.Hi-b.Lo) {
		t.Errorf("%d of %d rows were left", left.Len(), b.Hi-b.Lo)
	}
}

func TestTightBudgetShortensTheSeries(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	s := surface(t, rng, 3, 5000, 5)
	c := sumtest.Call(s, make([]float64, s.Sources.N), 1e-7, 1)
	s.MaxMemory = 2 << 20
	m := New(s).(*sum)
	checkMost(t, s, m, c)
	if m.moments.Order >= simd.LongestSeries(3) || 8*len(m.moments.Values) > 1<<19 {
		t.Fatalf("kept %d moments, of order %d", len(m.moments.Values), m.moments.Order)
	}
	s.MaxMemory = 1 << 18
	if _, offered := sumtest.Serve(t, New(s), c); offered {
		t.Error("served with no room for moments")
	}
}

// BenchmarkSum gives the time and the price of this method and of listed pairs. Their ratios should agree.
func BenchmarkSum(b *testing.B) {
	for _, dim := range []int{2, 3} {
		for _, lambda := range []float64{10, 50, 200} {
			s := surface(b, rand.New(rand.NewPCG(7, 8)), dim, 30000, lambda)
			s.Threads = 1
			weights := tc.Affine(slices.Clone(s.Sources.Axis(0)), lambda/2, 0)
			for k, bind := range []sumtest.New{New, pairs.New} {
				b.Run(fmt.Sprintf("%d-D/λ=%g/%s", dim, lambda, []string{"series", "pairs"}[k]), func(b *testing.B) {
					m, c := bind(s), sumtest.Call(s, weights, 2.5e-7, 1)
					c.Survey = func() method.Survey { return pairs.New(s).(method.Surveyor).Survey(c) }
					price, err := m.Price(b.Context(), c, math.Inf(1))
					for ; err == nil && b.Loop(); c.Serial++ {
						_, err = m.Apply(b.Context(), c)
					}
					tc.Must(b, err)
					b.ReportMetric(price, "price")
				})
			}
		}
	}
}
