package robust

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestQuantilesInterpolate(t *testing.T) {
	for p, want := range map[float64]float64{0: 1, 0.5: 3, 0.25: 1.75, 1: 10} {
		if got := Quantile([]float64{1, 2, 4, 10}, p); got != want {
			t.Errorf("at %g: %g, want %g", p, got, want)
		}
	}
}

func TestTheSpreadOfNormalValuesIsTheirDeviationWhateverOneOfThemIs(t *testing.T) {
	values := make([]float64, 1000)
	for i := range values {
		values[i] = distuv.Normal{Mu: 5, Sigma: 3}.Quantile((float64(i) + 0.5) / 1000)
	}
	values[999] = 1e300
	if got := Spread(values); math.Abs(got-3) > 0.03 {
		t.Errorf("the spread is %g", got)
	}
}

func TestSpreadsOfFewOrTiedValues(t *testing.T) {
	zeros := make([]float64, 50)
	for _, c := range []struct {
		sorted []float64
		want   float64
	}{
		{[]float64{7}, 0}, {zeros, 0}, {[]float64{1, 3}, 1},
		{[]float64{1, 2, 3, 4, 9999}, 2 / normalHalf},
		{slices.Concat(zeros, []float64{4, 5, 9999}), 5},
	} {
		if got := Spread(c.sorted); got != c.want {
			t.Errorf("%v: %g, want %g", c.sorted, got, c.want)
		}
	}
}
