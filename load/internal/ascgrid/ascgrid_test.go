package ascgrid

import (
	"slices"
	"strings"
	"testing"

	ft "github.com/massdist/massdist/load/internal/formattest"
)

const grid = "NCOLS 2\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9999\n1 2,5\n-9999\n4 5 6\n"

func TestGrid(t *testing.T) {
	r := ft.Want(t, Format, ft.File{Content: grid}, 1, 2.5, -9999, 4, 5, 6)
	if !slices.Equal(r.Table.Shape, []int{3, 2}) || *r.Table.NoData != -9999 {
		t.Errorf("%+v", r.Table)
	}
	ft.WantErrors(t, Format, "", map[string]string{
		grid + "7\n":                         "more cells",
		strings.TrimSuffix(grid, "6\n"):      "ends before",
		strings.Replace(grid, "4", "x", 1):   "line 9",
		strings.Replace(grid, "3", "9e9", 1): "cannot hold",
		"1 2 3\n":                            "not detected",
	})
}

func FuzzGrid(f *testing.F) { ft.Fuzz(f, Format, "", grid) }
