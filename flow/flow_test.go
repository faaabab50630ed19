package flow_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/massdist/massdist/flow"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
	"github.com/massdist/massdist/wasserstein"
)

func summarize(t *testing.T, p sinkhorn.Problem) *flow.Summary {
	t.Helper()
	res, err := sinkhorn.Solve(t.Context(), p, &sinkhorn.Settings{Tol: 1e-10})
	tc.Must(t, err)
	sum, err := flow.Summarize(p, flow.Solution{
		Value: res.Value, Transport: res.Transport, Mass: res.Mass, MarginalMu: res.MarginalMu,
		MarginalNu: res.MarginalNu,
	})
	tc.Must(t, err)
	return sum
}

func times(t *testing.T, m *measure.Measure, factor float64) *measure.Measure {
	return tc.New(t, m.Dim(), m.Coords(), tc.Affine(m.Weights(), factor, 0))
}

func TestSummaryDoesNotDependOnTheUnitOfMass(t *testing.T) {
	tc.Each(t, 30, func(t *testing.T, rng *rand.Rand) {
		mu, nu := tc.Random(t, rng, "uniform", 2, 20), tc.Random(t, rng, "uniform", 2, 30)
		p := sinkhorn.Problem{
			Mu: mu, Nu: nu, R: tc.Pick(rng, 1.0, 2), Lambda: tc.LogUniform(rng, 2, 50),
			Eta1: tc.LogUniform(rng, 0.1, 3), Eta2: tc.Pick(rng, 0.3, 1, math.Inf(1)),
		}
		want, factor := summarize(t, p), tc.LogUniform(rng, 1e-9, 1e9)
		tc.Close(t, "the balance", mu.Mass()+want.Created-want.Destroyed, nu.Mass(), 1e-7)
		p.Mu, p.Nu = times(t, mu, factor), times(t, nu, factor)
		got := summarize(t, p)
		tc.Close(t, "what moved", got.Moved/factor, want.Moved, 1e-7)
		tc.Close(t, "what was created", got.Created/factor, want.Created, 1e-7)
		tc.Close(t, "what was destroyed", got.Destroyed/factor, want.Destroyed, 1e-7)
		tc.Close(t, "the distance", got.Distance, want.Distance, 1e-7)
	})
}

// Between two unit masses at the distance d, exp(−d²/(2η + 1/λ)) moves.
func TestSummaryOfTwoPoints(t *testing.T) {
	got := summarize(t, sinkhorn.Problem{
		Mu: tc.New(t, 1, []float64{0}, nil), Nu: tc.New(t, 1, []float64{3}, nil), R: 2, Lambda: 4, Eta1: 9, Eta2: 9,
	})
	moved := math.Exp(-9 / 18.25)
	want := []float64{moved, 1 - moved, 1 - moved, 3, 0.5, 3, 3, 1}
	for k, x := range []float64{
		got.Moved, got.Created, got.Destroyed, got.Distance, got.Blur, got.Reach1, got.Reach2, got.Inflation,
	} {
		tc.Close(t, fmt.Sprint("field ", k), x, want[k], 1e-9)
	}
}

func TestWarnings(t *testing.T) {
	mu, nu := tc.New(t, 1, []float64{0, 1}, nil), tc.New(t, 1, []float64{0.3, 0.7}, nil)
	for _, c := range []struct {
		massA, massB, eta float64
		want              string
	}{
		{1, 1, 1, ""}, {3, 1.5, 1, ""}, {20, 20, 1, ""}, {1e-3, 1e-3, 1, ""}, {1, 1, math.Inf(1), ""},
		{1e8, 1e8, 1, "inflate the plan"},
		{1e3, 1e3, math.Inf(1), "nearly all the constant"},
		{1e-9, 1e-9, 1, "shrink the plan"},
		{1, 1, 1e-3, "further apart than the reach"},
		{1, 1e-3, 1, "nearly all the mass is destroyed"},
		{1e-3, 1, 1, "nearly all the mass is created"},
	} {
		p := sinkhorn.Problem{
			Mu: times(t, mu, c.massA), Nu: times(t, nu, c.massB), R: 2, Lambda: 20, Eta1: c.eta, Eta2: c.eta,
		}
		if c.eta < 1 {
			p.Lambda = 100
		}
		got := strings.Join(summarize(t, p).Warnings, "\n")
		if (got == "") != (c.want == "") || !strings.Contains(got, c.want) {
			t.Errorf("%+v: %q", c, got)
		}
	}
}

func TestMove(t *testing.T) {
	m, to := tc.New(t, 1, []float64{0.1, 1e17, 0.7}, []float64{2, 0, 5}), []float64{0.3, 1, 0.7}
	for share, want := range map[float64][]float64{0: m.Coords(), 1: to, 0.5: {0.2, 5e16, 0.7}} {
		moved, err := flow.Move(m, to, share)
		if err != nil || !slices.Equal(moved.Coords(), want) || !slices.Equal(moved.Weights(), m.Weights()) {
			t.Errorf("at %g: %v, %v", share, moved, err)
		}
	}
}

func TestBadInput(t *testing.T) {
	m := tc.New(t, 1, []float64{0}, nil)
	errOf := func(_ any, err error) error { return err }
	fits := flow.Solution{MarginalMu: []float64{1}, MarginalNu: []float64{1}}
	for k, err := range []error{
		errOf(flow.Move(nil, nil, 1)),
		errOf(flow.Move(m, nil, 1)),
		errOf(flow.Move(m, []float64{1}, 2)),
		errOf(flow.Move(m, []float64{math.NaN()}, 1)),
		errOf(flow.Summarize(sinkhorn.Problem{}, fits)), errOf(flow.Summarize(sinkhorn.Problem{Mu: m, Nu: m}, fits)),
		errOf(flow.Summarize(sinkhorn.Problem{Mu: m, Nu: m, R: 2, Lambda: 1, Eta1: 1, Eta2: 1}, flow.Solution{})),
	} {
		if err == nil {
			t.Errorf("case %d was accepted", k)
		}
	}
}

// Half of the way from one cloud to another. A sinkhorn.Result gives its destinations by Plan.Map.
func ExampleMove() {
	mu, _ := measure.New(1, []float64{2, 0}, nil)
	nu, _ := measure.New(1, []float64{1, 5}, nil)
	res, err := wasserstein.Solve(context.Background(), mu, nu, 2, nil)
	if err != nil {
		log.Fatal(err)
	}
	destinations, _ := res.Maps()
	moved, err := flow.Move(mu, destinations, 0.5)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(moved.Coords())
	// Output: [3.5 0.5]
}
