package load

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/massdist/massdist/internal/job"
	ft "github.com/massdist/massdist/load/internal/formattest"
)

func TestNormJoint(t *testing.T) {
	a, b := pair(t, "5,1\n6,2\n", "7,1\n", Options{Weight: "2", Normalize: NormJoint})
	wantNear(t, append(slices.Clone(a.Measure.Weights()), b.Measure.Mass(), a.Divisor, b.Divisor), 0, 0.5, 1, 0.5, 2, 2)
}

func TestNoMass(t *testing.T) {
	for _, norm := range []Norm{"", NormSum, NormMax, NormJoint} {
		a, b := pair(t, "4,0\n", "0,0\n", Options{As: Image, AllowNoMass: true, Normalize: norm})
		wantWarning(t, b, "no mass")
		wantNear(t, []float64{a.Measure.Mass() * a.Divisor, b.Measure.Mass()}, 0, 4, 1)
		if a.NoMass || !b.NoMass || Balance(a, b) {
			t.Errorf("%q: %+v and %+v", norm, a, b)
		}
	}
}

func TestBalance(t *testing.T) {
	single := func(n int) string {
		return ft.NPY("<f4", false, fmt.Sprint(n, ", 2"), slices.Repeat([]float32{5, 1 / float32(n)}, n))
	}
	const halves = "5,0.5\n6,0.5\n"
	for content, equal := range map[string]bool{
		single(3):                                            true,
		single(77):                                           true,
		strings.Repeat("5,0.333\n", 3):                       true,
		strings.Repeat("5,1.42857e-01\n", 7):                 true,
		strings.Repeat("5,0.33333334\n", 3):                  true,
		strings.Repeat("5,0.0033\n", 303):                    true,
		"5,0.501000\n6,0.500000\n":                           false,
		"5,0.51\n6,0.5\n":                                    false,
		strings.Repeat("5,0.332\n", 3):                       false,
		"5,1\n6,1\n":                                         false,
		ft.NPY("<f8", false, "1, 2", []float64{5, 1 + 1e-9}): false,
	} {
		a, b := pair(t, content, halves, Options{Weight: "2"})
		before := a.Measure
		if Balance(a, b) != equal || job.EqualMass(a.Measure.Mass(), 1) != equal || b.Measure.Mass() != 1 ||
			!equal && a.Measure != before {
			t.Errorf("%.40q: mass %v became %v; want equal: %v", content, before.Mass(), a.Measure.Mass(), equal)
		}
		wantNear(t, []float64{a.Measure.Mass() * a.Divisor}, 1e-14, before.Mass())
	}
}
