package split_test

import (
	"context"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/internal/sum/pairs"
	"github.com/massdist/massdist/internal/sum/split"
	"github.com/massdist/massdist/internal/sum/sumtest"
	tc "github.com/massdist/massdist/internal/testcloud"
)

// boastful makes rough sums too large by some nats.
type boastful struct {
	method.Method
	nats float64
}

func (b boastful) Apply(ctx context.Context, c *method.Call) (method.Rows, error) {
	left, err := b.Method.Apply(ctx, c)
	floats.AddConst(b.nats, c.Sums)
	return left, err
}

// Rows that are estimated too large lose links that matter to them. They must be left, or summed again.
func TestAPoorEstimateCostsNoAccuracy(t *testing.T) {
	var served, left int
	tc.Each(t, 24, func(t *testing.T, rng *rand.Rand) {
		dim, nats := 1+rng.IntN(2), 4+12*rng.Float64()
		sources := sumtest.Tree(t, dim, tc.Uniform(rng, 400*dim, 0, 1))
		targets := sumtest.Tree(t, dim, tc.Uniform(rng, 150*dim, 0, 1))
		s := sumtest.Spec(t, sources, targets)
		s.R, s.Lambda = 2, tc.LogUniform(rng, 100, 2000)
		m := split.With(func(s *method.Spec) method.Method { return boastful{pairs.New(s), nats} })(s)
		c := sumtest.Call(s, make([]float64, s.Sources.N), tc.LogUniform(rng, 1e-9, 1e-3), 1)
		rows, _ := sumtest.Serve(t, m, c)
		sumtest.CheckRows(t, s, c, rows)
		served, left = served+rows.Len(), left+s.Targets.N-rows.Len()
	})
	if served == 0 || left == 0 {
		t.Errorf("%d rows were served and %d left, so none was at the edge", served, left)
	}
}

func TestTilesPastTheBudgetLeaveTheRows(t *testing.T) {
	points := sumtest.Tree(t, 2, tc.Uniform(rand.New(rand.NewPCG(1, 1)), 2*400, 0, 1))
	for budget, fits := range map[int64]bool{1 << 26: true, 1000: false} {
		s := sumtest.Spec(t, points, points)
		s.R, s.Lambda, s.MaxMemory = 2, 100, budget
		rows, _ := sumtest.Serve(t, split.With(pairs.New)(s), sumtest.Call(s, make([]float64, 400), 1e-6, 1))
		if (rows.Len() > 0) != fits {
			t.Errorf("%d rows were served within %d bytes", rows.Len(), budget)
		}
	}
}

// Far targets pull on the sources' slopes. Under shared anchors that fails every row of the bulk.
func TestLeavesTakeOverFromAnchorsBesideOutliers(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	far := tc.Uniform(rng, 2*4, -30, 30)
	targets := sumtest.Tree(t, 2, append(tc.Uniform(rng, 2*20_000, 0, 1), far...))
	s := sumtest.Spec(t, sumtest.Tree(t, 2, tc.Uniform(rng, 2*20_000, 0, 1)), targets)
	s.R, s.Lambda = 2, 20
	rows, _ := sumtest.Serve(t, split.With(pairs.New)(s), sumtest.Call(s, make([]float64, s.Sources.N), 1e-6, 1))
	if rows.Len() < 5000 {
		t.Errorf("only %d rows were served", rows.Len())
	}
}

// What a failed try has learnt of the margins must reach a later one. Where a blur holds thousands of points,
// leaving the rows to their pairs would take a hundred times as long.
func TestDenseRowsThatFailAreSummedAgain(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	const points = 30_000
	sources := sumtest.Tree(t, 2, tc.Uniform(rng, 2*points, 0, 1))
	targets := sumtest.Tree(t, 2, tc.Uniform(rng, 2*points, 0, 1))
	for _, nats := range []float64{3, 5, 8} {
		s := sumtest.Spec(t, sources, targets)
		s.R, s.Lambda = 2, 60
		m := split.With(func(s *method.Spec) method.Method { return boastful{pairs.New(s), nats} })(s)
		rows, _ := sumtest.Serve(t, m, sumtest.Call(s, make([]float64, points), 1e-7, 1))
		if rows.Len() < points {
			t.Errorf("with estimates that are %g nats too large, only %d rows were served", nats, rows.Len())
		}
	}
}
