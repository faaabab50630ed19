package sum

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/internal/sum/sumtest"
	tc "github.com/massdist/massdist/internal/testcloud"
)

func logSpec(t *testing.T, rng *rand.Rand, shape string, dim, n int, r, lambda float64) *Spec {
	s := sumtest.Spec(t, sumtest.Tree(t, dim, tc.Coords(rng, shape, dim, n)),
		sumtest.Tree(t, dim, tc.Coords(rng, shape, dim, n)))
	s.R, s.Lambda = r, lambda
	return s
}

func checkLogSum(t *testing.T, rng *rand.Rand, op *Operator, c *method.Call) {
	t.Helper()
	tc.Must(t, op.LogSum(t.Context(), c.Results, c.Weights, c.Tol))
	for range 20 {
		sumtest.CheckRow(t, &op.Spec, c, rng.IntN(op.Targets.N))
	}
}

func TestEachMethodGetsTheSumsThatItIsFor(t *testing.T) {
	for _, c := range []struct {
		want, asked, shape string
		dim, n             int
		r, lambda, slope   float64
	}{
		{job.Direct, job.Auto, "uniform", 3, 50, 2, 20, 0},
		{job.Direct, job.Auto, "uniform", 8, 1000, 2, 20, 0},
		{job.Direct, job.Direct, "uniform", 2, 5000, 2, 20, 0},
		{job.Scan, job.Auto, "uniform", 1, 5000, 1, 20, 0},
		{job.NFFT, job.Auto, "uniform", 2, 20_000, 2, 20, 0},
		{job.NFFT, job.NFFT, "uniform", 2, 200, 2, 20, 0},
		{job.Tree, job.Auto, "uniform", 2, 20_000, 2, 1e5, 0},
		{job.Grid, job.Auto, "lattice", 2, 16_384, 2, 1e4, 0},
		{job.Split, job.Auto, "uniform", 2, 40_000, 2, 1000, 500},
		{job.Series, job.Auto, "uniform", 2, 40_000, 1, 50, 45},
	} {
		rng := rand.New(rand.NewPCG(1, 1))
		s := logSpec(t, rng, c.shape, c.dim, c.n, c.r, c.lambda)
		s.Method = c.asked
		op := NewLog(*s)
		checkLogSum(t, rng, op, sumtest.Call(s, tc.Affine(s.Sources.Axis(0), c.slope, 0), 1e-7, 1))
		op.Close()
		if op.Info().Method != c.want {
			t.Errorf("%+v went to %s", c, op.Info().Method)
		}
	}
}

func TestRowsHoldAsWeightsAndTolerancesChange(t *testing.T) {
	tc.Each(t, 20, func(t *testing.T, rng *rand.Rand) {
		s := logSpec(t, rng, tc.Pick(rng, tc.Shapes...), tc.Pick(rng, 1, 2, 2, 3, 4),
			tc.Pick(rng, 30, 3000), tc.Pick(rng, 1, 1.5, 2, 2), tc.LogUniform(rng, 1, 1e4))
		s.Method = tc.Pick(rng, job.Auto, job.Auto, job.NFFT, job.Exact)
		op := NewLog(*s)
		defer op.Close()
		for serial := range 4 {
			c := sumtest.Call(s, sumtest.LogWeights(rng, s), tc.Pick(rng, 1e-3, 1e-7, 1e-7, 1e-11), serial+1)
			if rng.IntN(4) == 0 {
				c.Cost, c.Gradient = make([]float64, s.Targets.N), make([]float64, s.Targets.N*s.Targets.Dim)
			}
			checkLogSum(t, rng, op, c)
			if s.Method == job.Exact && op.Traits() != (Traits{}) {
				t.Errorf("exact means were taken by %s", op.Info().Method)
			}
		}
	})
}

// stub writes its price into the rows below a limit, and leaves the others.
type stub struct {
	name   string
	price  float64
	limit  int32
	calls  int
	traits Traits
}

func (s *stub) Price(context.Context, *method.Call, float64) (float64, error) { return s.price, nil }
func (s *stub) Info() job.Info                                                { return job.Info{Method: s.name} }
func (s *stub) Traits() Traits                                                { return s.traits }
func (s *stub) Close()                                                        {}

func (s *stub) Apply(_ context.Context, c *method.Call) (method.Rows, error) {
	s.calls++
	c.Rows.Within(0, s.limit, func(lo, hi int32) { copy(c.Sums[lo:hi], slices.Repeat([]float64{s.price}, int(hi-lo))) })
	return c.Rows.Without(method.Rows{}.Add(0, s.limit)), nil
}

// stubbed returns an operator with four rows, and a call of it.
func stubbed(t *testing.T, stubs ...*stub) (*Operator, func() []float64) {
	op := NewLog(*logSpec(t, rand.New(rand.NewPCG(1, 1)), "uniform", 1, 4, 2, 1))
	op.offers = nil
	for _, s := range stubs {
		op.offers = append(op.offers, offer{Method: s, name: s.name})
	}
	return op, func() []float64 {
		sums := make([]float64, 4)
		tc.Must(t, op.LogSum(t.Context(), Results{Sums: sums}, make([]float64, 4), 1e-6))
		return sums
	}
}

func TestRowsThatAreLeftGoToTheNextCheapest(t *testing.T) {
	floored := Traits{Floor: 1e-9, Planned: true}
	op, call := stubbed(t,
		&stub{name: job.Direct, price: 9, limit: 4},
		&stub{name: job.Grid, price: 1, limit: 1, traits: floored},
		&stub{name: job.Tree, price: 5, limit: 3, traits: Traits{AbsoluteMeans: true}})
	if sums := call(); !slices.Equal(sums, []float64{1, 5, 5, 9}) {
		t.Errorf("got %v", sums)
	}
	if got := op.Info().Method; got != job.Grid {
		t.Errorf("reported as %s, and not as the method with a floor", got)
	}
	if got := op.Traits(); got != (Traits{Floor: 1e-9, AbsoluteMeans: true, Planned: true}) {
		t.Errorf("got the traits %+v, and not those of all three methods", got)
	}
}

func TestAMethodThatServesNoRowLeavesNoTraits(t *testing.T) {
	idle := &stub{name: job.NFFT, price: 1, traits: Traits{Floor: 1e-9}}
	op, call := stubbed(t, idle, &stub{name: job.Tree, price: 5, limit: 4})
	call()
	if idle.calls != 1 || op.Traits() != (Traits{}) || op.Info().Method != job.Tree {
		t.Errorf("after %d calls, got %+v by %s", idle.calls, op.Traits(), op.Info().Method)
	}
}

func TestALeadThatProvesDearIsSetAsideForAWhile(t *testing.T) {
	boastful := &stub{name: job.Split, price: 1, limit: 1}
	_, call := stubbed(t, boastful, &stub{name: job.Tree, price: 5, limit: 4})
	for range 30 {
		call()
	}
	if boastful.calls < 2 || boastful.calls > 4 {
		t.Errorf("it had %d of 30 calls", boastful.calls)
	}
}

func TestWeightlessSourcesGiveEmptyRows(t *testing.T) {
	op, _ := stubbed(t)
	none := slices.Repeat([]float64{math.Inf(-1)}, 4)
	out := Results{Sums: make([]float64, 4), Cost: []float64{1, 1, 1, 1}}
	tc.Must(t, op.LogSum(t.Context(), out, none, 1e-6))
	if !slices.Equal(out.Sums, none) || slices.Max(out.Cost) != 0 {
		t.Errorf("got %+v", out)
	}
}

// A method that was priced for one tolerance may not hold another.
func TestANewToleranceIsPricedAfresh(t *testing.T) {
	rough := &stub{name: job.Split, price: 1, limit: 4}
	op, call := stubbed(t, rough, &stub{name: job.Tree, price: 5, limit: 4})
	sums := call()
	rough.price = math.Inf(1)
	tc.Must(t, op.LogSum(t.Context(), Results{Sums: sums}, make([]float64, 4), 1e-15))
	if rough.calls != 1 {
		t.Errorf("got %v by %s", sums, op.Info().Method)
	}
}

// One row is cheapest by all its pairs. Were that choice to stand, the next call would take quadratic time.
func TestAChoiceForOneRowDoesNotStandForMany(t *testing.T) {
	const points = 20_000
	rng := rand.New(rand.NewPCG(1, 1))
	op := NewLog(*logSpec(t, rng, "uniform", 2, points, 2, 1e5))
	defer op.Close()
	out, weights := Results{Sums: make([]float64, points)}, make([]float64, points)
	for _, c := range []struct {
		rows int32
		want string
	}{{1, job.Direct}, {points - 1, job.Tree}, {1, job.Direct}, {points, job.Tree}} {
		tc.Must(t, op.LogSumRows(t.Context(), out, weights, 1e-7, Rows{}.Add(0, c.rows)))
		if got := op.Info().Method; got != c.want {
			t.Errorf("%d rows went to %s, and not to %s", c.rows, got, c.want)
		}
	}
}
