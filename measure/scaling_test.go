package measure

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestAScalingFittedOnOneSampleAppliesToAnother(t *testing.T) {
	fitted, err := New(2, []float64{1, 0.1, 3, 0.1, 1, 0.1, 3, 0.1}, nil)
	if err != nil {
		t.Fatal(err)
	}
	other, err := New(2, []float64{5, 1.1}, []float64{7})
	if err != nil {
		t.Fatal(err)
	}
	got, err := StandardScaling(fitted).Apply(other)
	if err != nil || !floats.EqualApprox(got.Coords(), []float64{3, 1}, 1e-15) || got.Mass() != 7 {
		t.Errorf("got %v and %v", got, err)
	}
	for _, bad := range []Scaling{{}, {Centre: []float64{0, 0}, Spread: []float64{1, 0}}} {
		if _, err := bad.Apply(other); err == nil {
			t.Errorf("%v was applied", bad)
		}
	}
}

func TestOneWildValueDoesNotMoveARobustScaling(t *testing.T) {
	var fits []Scaling
	for _, last := range []float64{6, 1e100} {
		m, err := New(1, []float64{1, 2, 3, 4, 5, last}, nil)
		if err != nil {
			t.Fatal(err)
		}
		fits = append(fits, RobustScaling(m))
	}
	if fits[1].Centre[0] != 3.5 || !slices.Equal(fits[0].Spread, fits[1].Spread) {
		t.Errorf("the scalings are %v", fits)
	}
}
