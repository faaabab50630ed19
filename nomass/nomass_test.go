package nomass

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/massdist/massdist/discrepancy"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

func TestTransportIsTheLimitOfAVanishingMass(t *testing.T) {
	tc.Each(t, 10, func(t *testing.T, rng *rand.Rand) {
		m, trace := tc.Random(t, rng, "uniform", 2, 30), tc.New(t, 2, []float64{0.5, 0.5}, []float64{1e-40})
		p := sinkhorn.Problem{Mu: m, R: 2, Lambda: tc.LogUniform(rng, 1, 50), Eta1: 2, Eta2: 2}
		near := p
		if near.Nu = trace; rng.IntN(2) == 0 {
			p.Mu, p.Nu, near.Mu, near.Nu = nil, m, trace, m
		}
		want, err := sinkhorn.Divergence(t.Context(), near, &sinkhorn.Settings{Tol: 1e-10})
		tc.Must(t, err)
		value, err := Value(p)
		tc.Must(t, err)
		tc.Close(t, "the value", value, want.Cross.Value, 1e-9*value)
		divergence, estimate, err := Divergence(t.Context(), p, nil)
		tc.Must(t, err)
		tc.Close(t, "the divergence", divergence, want.Value, estimate+want.Error)
		tc.Close(t, "its error", estimate, 0, 1e-6*divergence)
	})
}

func TestPricesAndRefusals(t *testing.T) {
	m, inf := tc.New(t, 1, []float64{0}, []float64{3}), math.Inf(1)
	for p, want := range map[sinkhorn.Problem]float64{
		{Mu: m, Eta1: 2, Eta2: inf}: 6, {Nu: m, Eta1: 2, Eta2: 5}: 15, {Eta1: inf, Eta2: 1}: 0,
		{Mu: m, Eta1: inf, Eta2: 1}:      -1,
		{Mu: m, Nu: m, Eta1: 1, Eta2: 1}: -1,
		{Mu: m}:                          -1,
		{Mu: m, Eta1: 1e308, Eta2: 1}:    -1,
	} {
		if got, err := Value(p); (err != nil) != (want < 0) || err == nil && got != want {
			t.Errorf("%+v: %v, %v", p, got, err)
		}
	}
	exact := sinkhorn.Problem{Mu: m, R: 2, Lambda: inf, Eta1: 2, Eta2: 2}
	var none context.Context
	if got, _, err := Divergence(t.Context(), exact, nil); got != 6 || err != nil {
		t.Errorf("without regularisation the divergence is %v, %v", got, err)
	}
	if _, _, err := Divergence(none, exact, nil); err == nil {
		t.Error("a nil context was accepted")
	}
}

func TestStandInsGiveTheNormAndItsWitness(t *testing.T) {
	m, k := tc.New(t, 1, []float64{0, 1}, []float64{1, 2}), kernel.Gauss{Scale: 1}
	for sign, sides := range map[float64][2]*measure.Measure{1: {m, nil}, -1: {nil, m}, 0: {}} {
		a, b, err := StandIns(1, sides[0], sides[1])
		tc.Must(t, err)
		res, err := discrepancy.MMD(t.Context(), a, b, k, nil)
		tc.Must(t, err)
		tc.Close(t, "MMD²", res.Squared, sign*sign*(5+4/math.E), 1e-9)
		witness, err := discrepancy.Witness(t.Context(), a, b, k, m, nil)
		tc.Must(t, err)
		tc.Close(t, "the witness", witness[0], sign*(1+2/math.E), 1e-9)
	}
}

func TestAZeroMeasureIsNotTakenForNoMass(t *testing.T) {
	if value, err := Value(sinkhorn.Problem{Mu: &measure.Measure{}, Eta1: 1, Eta2: 1}); err == nil {
		t.Errorf("the value is %g", value)
	}
}
