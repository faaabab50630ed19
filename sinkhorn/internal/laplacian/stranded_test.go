package laplacian

import (
	"math"
	"slices"
	"testing"
)

// path returns a path of 40 columns of equal mass, whose middle link has a weight.
func path(middle float32) *System {
	const n = 40
	plan := Plan{
		Start:   []int{0},
		Damping: slices.Repeat([]float64{1}, n),
		Excess:  slices.Repeat([]float64{1e-12}, n),
		Ridge:   slices.Repeat([]float64{1e-12}, n),
	}
	for i := range int32(n - 1) {
		plan.Column = append(plan.Column, i, i+1)
		plan.Share = append(plan.Share, 1, 1)
		if i == n/2-1 {
			plan.Share[2*i+1] = middle
		}
		plan.Start = append(plan.Start, len(plan.Column))
		plan.Mass = append(plan.Mass, 1.0/n)
	}
	return New(1, plan)
}

func TestOnlyMassBehindAWeakLinkIsStranded(t *testing.T) {
	const crossing = 1e-5
	masses := slices.Repeat([]float64{1.0 / 40}, 40)
	imbalances := slices.Concat(slices.Repeat([]float64{crossing / 20}, 20),
		slices.Repeat([]float64{-crossing / 20}, 20))
	if found := path(0.01).Stranded(imbalances, masses, 0, 4); found.Misplaced > 1e-15 {
		t.Errorf("behind a strong link: %+v", found)
	}
	if found := path(1e-12).Stranded(imbalances, masses, 0, 4); math.Abs(found.Misplaced-2*crossing) > 1e-3*crossing {
		t.Errorf("behind a weak link: %+v", found)
	}
	if found := path(1e-12).Stranded(make([]float64, 40), masses, 1e-3, 4); math.Abs(found.Misplaced-1e-3) > 1e-6 {
		t.Errorf("in doubt behind a weak link: %+v", found)
	}
}
