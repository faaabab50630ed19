package load

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestAFewCellsThatSetADeviationGetAWarning(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	file := func(rows int, first string) string {
		text := "income,flag,age\n20000,1," + first + "\n"
		for range rows {
			text += fmt.Sprintf("%.0f,0,%.0f\n", math.Exp(10+rng.NormFloat64()), 40+12*rng.NormFloat64())
		}
		return savedAs(t, "t.csv", text)
	}
	options := &Options{Rescale: ScaleStandard}
	for _, rows := range []int{12, 400} {
		for first, want := range map[string]bool{"45": false, "9999": true, "-1e30": true} {
			a, b, err := Pair(file(rows, "40"), file(rows, first), options, options)
			if err != nil {
				t.Fatal(err)
			}
			got := strings.Join(b.Warnings, "")
			if a.Warnings != nil || want != (got != "") || want && !strings.Contains(got, "of age") {
				t.Errorf("%d rows, with %s: %q and %q", rows, first, a.Warnings, got)
			}
		}
	}
}
