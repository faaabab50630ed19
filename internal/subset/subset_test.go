package subset

import (
	"fmt"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestAllSubsetsAreEquallyLikelyWhetherTheSeedOrTheNumberChanges(t *testing.T) {
	const n, size, subsets, draws = 7, 3, 35, 35_000
	d := NewDrawer(n)
	for name, draw := range map[string]func(i int) []int32{
		"seed":   func(i int) []int32 { return d.Members(uint64(i), 1, size) },
		"number": func(i int) []int32 { return d.Members(0, i, size) },
	} {
		counts := map[string]float64{}
		for i := range draws {
			counts[fmt.Sprint(draw(i))]++
		}
		var chi2 float64
		for _, count := range counts {
			chi2 += (count - draws/subsets) * (count - draws/subsets) / (draws / subsets)
		}
		if p := (distuv.ChiSquared{K: subsets - 1}).Survival(chi2); len(counts) != subsets || p < 1e-3 {
			t.Errorf("by %s: %d subsets, whose counts have p = %g", name, len(counts), p)
		}
	}
}

func TestMembersAreDistinctAndInOrder(t *testing.T) {
	for _, size := range []int{0, 1, 33, 100} {
		members := NewDrawer(100).Members(3, 4, size)
		if !slices.IsSorted(members) || len(slices.Compact(members)) != size {
			t.Errorf("%d members: %v", size, members)
		}
	}
}
