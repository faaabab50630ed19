package massdist_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/massdist/massdist"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

func ignoreEntry(int, int, float64) error { return nil }

// failures calls every method of a result and its plan that can fail, and returns their errors.
func failures(ctx context.Context, res *massdist.Result, plan *massdist.Plan) map[string]error {
	errs := map[string]error{}
	_, _, errs["Gradients"] = res.Gradients(ctx)
	_, _, errs["DivergenceGradients"] = res.DivergenceGradients(ctx)
	_, errs["Apply"] = plan.Apply(ctx)
	_, errs["Map"] = plan.Map(ctx)
	errs["Entries"] = plan.Entries(ctx, 0, ignoreEntry)
	return errs
}

func TestResultsThatNoSolverMadeAreRefused(t *testing.T) {
	a, _ := clouds(t, 1, 5, 4)
	for _, res := range []*massdist.Result{nil, {}} {
		res.Close()
		for _, plan := range []*massdist.Plan{nil, {}} {
			for method, err := range failures(t.Context(), res, plan) {
				if err == nil {
					t.Errorf("%s gave no error", method)
				}
			}
			if rows, columns := plan.Transpose().Dims(); rows != 0 || columns != 0 {
				t.Errorf("a missing plan is %d by %d", rows, columns)
			}
		}
	}
	for _, res := range []*massdist.TestResult{nil, {}} {
		if _, err := res.Witness(t.Context(), a, nil); err == nil {
			t.Error("a missing result has a witness")
		}
		if _, _, err := res.Gradients(t.Context(), nil); err == nil {
			t.Error("a missing result has gradients")
		}
	}
	var series *massdist.Series
	if _, err := series.Transport(t.Context(), a); err == nil {
		t.Error("a nil series solved")
	}
}

func TestEverySolverHeedsACancelledContext(t *testing.T) {
	a, b := clouds(t, 1, 5, 4)
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for name, p := range kinds {
		res := solved(t, a, b, p)
		errs := failures(cancelled, res, res.Plan)
		_, errs["Transport"] = massdist.Transport(cancelled, a, b, res.Problem, nil)
		for method, err := range errs {
			if !errors.Is(err, context.Canceled) {
				t.Errorf("%s: %s gave %v", name, method, err)
			}
		}
		if res.Plan.Entries(t.Context(), 0, nil) == nil {
			t.Errorf("%s: a nil function visited the entries", name)
		}
	}
}

func TestChangingAResultLeavesItsGradients(t *testing.T) {
	a, b := clouds(t, 1, 5, 4)
	for name, p := range kinds {
		res := solved(t, a, b, p)
		before, _, err := res.Gradients(t.Context())
		tc.Must(t, err)
		clear(res.A.Potential)
		clear(res.A.Marginal)
		res.Problem.Debias = true
		after, _, err := res.Gradients(t.Context())
		tc.Must(t, err)
		if !slices.Equal(before.Weights, after.Weights) {
			t.Errorf("%s: the gradient went from %v to %v", name, before.Weights, after.Weights)
		}
		if _, _, err := res.DivergenceGradients(t.Context()); (err == nil) != p.Debias {
			t.Errorf("%s: the divergence's gradients gave %v", name, err)
		}
	}
}

func TestAPointerToAKernelStandsForACopy(t *testing.T) {
	a, b := clouds(t, 1, 5, 4)
	want, err := massdist.MMD(t.Context(), a, b, massdist.Test{Kernel: kernel.Laplace{}}, nil)
	tc.Must(t, err)
	wantWitness, err := want.Witness(t.Context(), a, nil)
	tc.Must(t, err)

	pointer := &kernel.Laplace{}
	got, err := massdist.MMD(t.Context(), a, b, massdist.Test{Kernel: pointer}, nil)
	tc.Must(t, err)
	pointer.Scale = 100
	got.Test = massdist.Test{}
	witness, err := got.Witness(t.Context(), a, nil)
	tc.Must(t, err)
	if got.Squared != want.Squared || !slices.Equal(witness, wantWitness) {
		t.Errorf("got %g and %v, want %g and %v", got.Squared, witness, want.Squared, wantWitness)
	}
}

func TestFaultsAreFoundBeforeTheSolve(t *testing.T) {
	if (massdist.Problem{Debias: true, Eta1: 1, Eta2: 2}).Check() == nil {
		t.Error("Check passed a divergence with two etas")
	}
	stated := massdist.Problem{Lambda: 1, Eta: 1}
	if _, err := massdist.Prepare(t.Context(), &measure.Measure{}, stated, nil); err == nil {
		t.Error("a zero measure was prepared")
	}
	plane, _ := clouds(t, 1, 5, 4)
	line := tc.New(t, 1, []float64{0, 1}, nil)
	if _, err := (massdist.Test{Kernel: kernel.Energy{}}).WithDefaults(plane, line); err == nil {
		t.Error("a test took clouds of two dimensions")
	}
}

func TestPreparedCloudsWarnOfTheirDefaults(t *testing.T) {
	coords := tc.Uniform(rand.New(rand.NewPCG(1, 1)), 500, 0, 1)
	coords[0] = 1e4
	prepared, err := massdist.Prepare(t.Context(), tc.New(t, 1, coords, nil), massdist.Problem{}, nil)
	tc.Must(t, err)
	res, err := prepared.Transport(t.Context(), prepared, nil)
	tc.Must(t, err)
	if len(res.Warnings) != 1 || res.Warnings[0].Code != "outliers" {
		t.Errorf("the warnings are %v", res.Warnings)
	}
}
