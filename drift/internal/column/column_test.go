package column

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/massdist/massdist/measure"
)

// written makes a column of cells that bars separate, as a reader of text does.
func written(cells string) *measure.Column {
	c := &measure.Column{Texts: strings.Split(cells, "|")}
	for _, text := range c.Texts {
		x, err := strconv.ParseFloat(text, 64)
		if err != nil {
			x = math.NaN()
		}
		c.Numbers = append(c.Numbers, x)
	}
	return c
}

func series(format string, n int) string {
	var cells []string
	for i := range n {
		cells = append(cells, fmt.Sprintf(format, i))
	}
	return strings.Join(cells, "|")
}

func TestKinds(t *testing.T) {
	for cells, want := range map[string]Kind{
		"1|2|":                        Numbers,
		series("%d", 50) + "|?|?|?":   Numbers,
		"1|2|2|3+":                    Categories,
		"red|tan|red":                 Categories,
		"True|FALSE||true":            Truths,
		"2024-01-31|2024-02-01 10:00": Dates,
		series("user%d", 40):          FreeText,
		"||":                          Empty,
	} {
		if got := KindOf(written(cells)); got != want {
			t.Errorf("%.30s is of kind %d, want %d", cells, got, want)
		}
	}
}

func TestCellsAreReadAsTheReferenceHasThem(t *testing.T) {
	c := written("1.0|TRUE|0||inf|x")
	if got, _ := Read(c, Truths); !slices.Equal(got.Labels, []string{"True", "True", "False", "", "+Inf", "x"}) {
		t.Errorf("as truths: %q", got.Labels)
	}
	got, misfits := Read(c, Numbers)
	if fmt.Sprint(got.Numbers) != "[1 1 0 NaN NaN NaN]" || misfits != (Misfits{2, 5, 4, "+Inf"}) {
		t.Errorf("as numbers: %v, with %+v", got.Numbers, misfits)
	}
	if !math.IsInf(c.Numbers[4], 1) {
		t.Error("the caller's column was changed")
	}
}

func TestProfiles(t *testing.T) {
	for want, cells := range map[string]Cells{
		"&{[-1.7e+308 0 1.7e+308] [] [2 1 3 0 1] [0 1 3 4]}": {Numbers: []float64{1.7e308, 0, math.NaN(), -1.7e308, math.Copysign(0, 1)}},
		"&{[] [a b] [1 2 0 1] [0 1 3]}":                      {Labels: []string{"b", "", "a", "b"}},
		"&{[] [] [0] [0]}":                                   {Numbers: []float64{math.NaN()}},
	} {
		if got := fmt.Sprint(cells.Profile()); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
