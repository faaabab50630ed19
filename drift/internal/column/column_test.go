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
		"||":                          Categories,
		series("%d", 40) + strings.Repeat("|?", 60): Numbers,
		"t|f|Yes":       Truths,
		"F|M":           Categories,
		"2.1.10|3.0.10": Categories,
		"May 07, 2024|01-May-24|2024-04|Tue, 7 May 2024 10:00": Dates,
		"1234567890123456789|1234567890123456788":              Categories,
	} {
		if got := KindOf(written(cells), nil, 0); got != want {
			t.Errorf("%.30s is of kind %d, want %d", cells, got, want)
		}
	}
}

func TestNumbersThatNameOrDateTheirRows(t *testing.T) {
	for _, c := range []struct {
		name, cells string
		want        Kind
	}{
		{"InvoiceNo", series("5%d", 40), IDs}, {"user_id", "7|9|7", IDs}, {"store_id", strings.Repeat("1|2|", 9), Categories},
		{"date", "20240131|20240201", Dates}, {"created_at", "1717171717000", Dates}, {"wait_time", "30|45", Numbers},
		{"income", "20240131", Numbers},
	} {
		if got := KindOf(written(c.cells), []string{c.name, "other"}, 0); got != c.want {
			t.Errorf("%s is of kind %d, want %d", c.name, got, c.want)
		}
	}
}

func TestNumbersWithAUnit(t *testing.T) {
	for cells, want := range map[string]string{
		"$1,200.50|-$3|": "$ [1200.5 -3 NaN]", "1.200,5 €|1.000 €": "€ [1200.5 1000]", "20%|-0.5 %": "% [20 -0.5]",
		"3 kg|500 g": " [NaN NaN]", "1|2": " [1 2]",
	} {
		unit := UnitOf(written(cells))
		if got := fmt.Sprint(unit, " ", WithoutUnit(written(cells), unit).Numbers); got != want {
			t.Errorf("%s gives %s", cells, got)
		}
	}
}

func TestThirtyTwoBitsMakeNoNewValue(t *testing.T) {
	doubles, singles := []float64{0.1, 1.0 / 3}, []float64{float64(float32(0.1)), float64(float32(1.0 / 3))}
	for _, both := range [][2][]float64{{doubles, singles}, {singles, doubles}} {
		got := Cells{Numbers: both[0]}.Profile().Align(Cells{Numbers: append(both[1], 0.10001)})
		if !slices.Equal(got.Numbers, append(both[0], 0.10001)) {
			t.Errorf("got %v", got.Numbers)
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
