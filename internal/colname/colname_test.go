package colname

import (
	"slices"
	"strings"
	"testing"
)

func TestFindPrefersTheExactName(t *testing.T) {
	names := []string{"Sepal Length", "sepal_length", "Größe", ""}
	for name, want := range map[string][]int{
		"sepal_length": {1}, "SEPALLENGTH": {0, 1}, "GRÖSSE": {2}, "petal": nil, "_": nil,
	} {
		if got := Find(names, name); !slices.Equal(got, want) {
			t.Errorf("%q is at %v, want %v", name, got, want)
		}
	}
}

func TestAnIDNeedsItsNameAndItsValues(t *testing.T) {
	for _, c := range []struct {
		header string
		first  []float64
		want   bool
	}{
		{"user_id,x", []float64{7, 7, 9}, true},
		{"id,x", []float64{0.5, 1}, false},
		{"index,x", []float64{4, 2, 9}, true},
		{"index,x", []float64{4, 4, 9}, false},
		{"row,col", []float64{1, 2, 3}, false},
		{"X,height", []float64{1, 2, 3}, true},
		{"X,Y", []float64{1, 2, 3}, false},
		{"humid,x", []float64{1, 2, 3}, false},
	} {
		if got := IsID(strings.Split(c.header, ","), 0, func() []float64 { return c.first }); got != c.want {
			t.Errorf("%s with %v: %t", c.header, c.first, got)
		}
	}
}
