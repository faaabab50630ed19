package massdist_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/massdist/massdist"
	tc "github.com/massdist/massdist/internal/testcloud"
)

func TestAPlanByLabelIsTheSumOfItsEntries(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	a, b := tc.New(t, 2, tc.Uniform(rng, 80, 0, 1), nil), tc.New(t, 2, tc.Uniform(rng, 60, 0, 1), nil)
	var ofA, ofB []string
	for range a.Len() {
		ofA = append(ofA, tc.Pick(rng, "T", "B", ""))
	}
	for range b.Len() {
		ofB = append(ofB, tc.Pick(rng, "p", "q"))
	}
	for _, p := range []massdist.Problem{{Blur: 0.2}, {Exact: true, Balanced: true}} {
		res, err := massdist.Transport(t.Context(), a, b, p, nil)
		tc.Must(t, err)
		want, toQ := map[[2]string]float64{}, make([]float64, a.Len())
		tc.Must(t, res.Plan.Entries(t.Context(), 1e-300, func(i, j int, mass float64) error {
			want[[2]string{ofA[i], ofB[j]}] += mass
			if ofB[j] == "q" {
				toQ[i] += mass / res.A.Marginal[i]
			}
			return nil
		}))
		got, err := res.Plan.ByLabel(t.Context(), ofA, ofB)
		tc.Must(t, err)
		if len(got.Flows) != len(want) || len(got.B) != b.Len() {
			t.Errorf("got %v, want %v", got.Flows, want)
		}
		for _, f := range got.Flows {
			tc.Close(t, "a flow", f.Mass, want[[2]string{f.From, f.To}], 1e-5)
		}
		for i, c := range got.A {
			tc.Close(t, "a share", c.Share, max(toQ[i], 1-toQ[i]), 1e-5)
			if math.Abs(toQ[i]-0.5) > 1e-5 && (c.Label == "q") != (toQ[i] > 0.5) {
				t.Errorf("point %d sends %g to q, and gets %v", i, toQ[i], c)
			}
		}
		if _, err := res.Plan.ByLabel(t.Context(), ofB, nil); err == nil {
			t.Error("too few labels were taken")
		}
	}
}
