package table

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/massdist/massdist/load/internal/format"
	ft "github.com/massdist/massdist/load/internal/formattest"
	"github.com/massdist/massdist/notice"
)

// fractions is a dozen rows as pandas writes them.
var fractions = strings.Repeat("0.5,1.25\n", 12)

var layouts = []struct {
	name, text string
	names      []string
	rows       int64
	warning    string
}{
	{text: " x y\n0 0.5 1\n1 2 3\n", names: []string{"", "x", "y"}, rows: 2},
	{text: "     0  1\n4  0.5  1\n9  2.0  3\n", names: []string{"", "0", "1"}, rows: 2},
	{text: "  x y\n0 0 0.5 1\n0 1 2 3\n", names: []string{"", "", "x", "y"}, rows: 2},
	{text: "x y\n3 0.5 1\n7 2 3\n", names: []string{"", "x", "y"}, rows: 2},
	{text: "V1,V2\n1,0.5,1\n2,2,3\n", names: []string{"", "V1", "V2"}, rows: 2},
	{
		text: "Mass Speed\n1 0.5 1\n2 2 3\n", names: []string{"", "Mass", "Speed"}, rows: 2,
		warning: "if the line is a title",
	},
	{text: "My points\n1 2 3\n4 5 6\n", rows: 2},
	{text: "...1,x\n1,2\n", names: []string{"...1", "x"}, rows: 1},
	{text: "0,1,label\n0.5,2,1\n", names: []string{"0", "1", "label"}, rows: 1},
	{text: "0,1\n" + fractions, names: []string{"0", "1"}, rows: 12, warning: "taken as the header"},
	{text: "0,1\n0.5,1.25\n2.0,3.5\n", names: []string{"0", "1"}, rows: 2, warning: "taken as the header"},
	{text: "0,1\n2,3\n5,1\n", rows: 3, warning: "taken as data"},
	{text: "0,1\n0.5,1.5\n2.5,3.5\n", rows: 3, warning: "taken as data"},
	{text: "2020,2021\n0.5,1\n", rows: 2, warning: "taken as data"},
	{text: "1,2\n" + fractions, rows: 13},
	{text: "0\n1\n3\n", rows: 3},
	{text: "//X Y Z\n2\n0 1 2\n1 1 0\n", names: []string{"X", "Y", "Z"}, rows: 2},
	{text: "x,y\n2\n0.5,5\n1,1\n", names: []string{"x", "y"}, rows: 2},
	{name: "a.pts", text: "2\n0 1 2\n1 1 0\n1\n3 3 3\n", rows: 3},
	{name: "a.xyz", text: "2\nx y z\n0 1 2\n1 1 0\n", names: []string{"x", "y", "z"}, rows: 2},
	{text: "########\n# data\n########\n1\n2\n#END\n", rows: 2},
	{text: "#X,Y\n1,2\n#####\n#TODO! check\n#3,4\n## 5\n6,7\n", names: []string{"X", "Y"}, rows: 2},
	{text: "0,0\n1,0\n0,1\n1,1\n", rows: 4},
	{text: "a,-1,2\nb,1,-2\nc,2,1\nd,-2,-1\ne,0,0\n", rows: 5},
	{text: "1\n2\n3\n4\n10\n", rows: 5, warning: "sums the rows above"},
}

func TestLayouts(t *testing.T) {
	for _, c := range layouts {
		r, err := ft.Read(Format, ft.File{Name: c.name, Content: c.text})
		if err != nil {
			t.Errorf("%q: %v", c.text, err)
			continue
		}
		warned := strings.Join(notice.Texts(r.Warnings), "; ")
		if !slices.Equal(r.Table.Names, c.names) || r.Table.Len != c.rows || !strings.Contains(warned, c.warning) ||
			(warned == "") != (c.warning == "") {
			t.Errorf("%q: names %q, %d rows, warning %q", c.text, r.Table.Names, r.Table.Len, warned)
		}
	}
}

func TestHeaderOptionSettlesDoubt(t *testing.T) {
	for header, rows := range map[string]int64{"yes": 12, "no": 13} {
		r, err := ft.Read(Format, ft.File{Content: "0,1\n" + fractions, Settings: format.Settings{Header: header}})
		if err != nil || r.Table.Len != rows || r.Warnings != nil {
			t.Errorf("%s: %+v, %v", header, r, err)
		}
	}
}

func TestSpreadsheetErrorsAreBadCells(t *testing.T) {
	const sheetErrors = "#SPILL! ######## #BEZUG! #¡DIV/0! #NOM? #ЗНАЧ! #溢出! #ΔΙΑΙΡ./0! #Num! Err:502"
	for _, cell := range strings.Fields(sheetErrors) {
		for layout, want := range map[string]string{
			"x,y\n0.5,1\n%s,2\n1,0\n":  "line 3",
			"x\n0.5\n%s\n1\n":          "line 3",
			"x y\n1 1\n%s 2\n":         "line 3",
			"%s,2\n0.5,1\n1,0\n":       "line 1",
			"x;y\n1;0\n%s;%[1]s\n":     "line 3",
			"x,y\n0.5,%s\n1,%[1]s\n":   "line 2",
			"n,x\na,1\n%s,2\nb,oops\n": "line 4",
		} {
			ft.WantErrors(t, Format, "", map[string]string{fmt.Sprintf(layout, cell): want})
		}
	}
	for _, cell := range strings.Fields("#N/A #NV #N/D #Н/Д") {
		ft.Want(t, Format, ft.File{Content: "x,y\n1,2\n" + cell + ",3\n",
			Settings: format.Settings{SkipIncomplete: true}}, 1, 2, math.NaN(), 3)
	}
	ft.WantErrors(t, Format, "", map[string]string{"x,y\n1,2\n#UNHEARD,3\n4,5\n": "line 3"})
}

func TestTotalsWhateverTheirLabel(t *testing.T) {
	for _, text := range []string{
		"n,1,2\ns,3,1\ne,2,6\nOverall,6,9\n", "n,1,2\ns,3,1\n合計,4,3\n", "n,5\ns,7\nAll,12\n", "n,5\ns,7\ne,2\n,14\n",
		"1,2\n3,1\n2,6\n5,4\n11,13\n", "n,1.33,-2\ns,1.33,5\ne,1.33,1\nboth,4.00,4\n",
	} {
		ft.WantErrors(t, Format, "", map[string]string{text: "row of totals"})
	}
}

func TestCountsAndShapes(t *testing.T) {
	ft.Want(t, Format, ft.File{Name: "water.xyz", Content: "2\nwater\n8 0 0 0.1\n1 1 0 0\n"}, 0, 0, 0.1, 1, 0, 0)
	ft.WantErrors(t, Format, "a.pts", map[string]string{
		"3\n0 1 2\n1 1 0\n":           "line 1 counts 3 points, but 2",
		"1\n0 1 2\n1\n1 1 0\n2 2 2\n": "line 3 counts 1 point, but 2",
	})
	ft.WantErrors(t, Format, "", map[string]string{
		"WKT,name\n\"POINT (1 2)\",a\n":                                           "WKT",
		"geometry\nPOINT Z (1 2 3)\nPOINT Z (3 4 5)\n\"LINESTRING (0 0, 1 2)\"\n": "WKT",
	})
}

func FuzzTable(f *testing.F) {
	var seeds []string
	for _, c := range layouts {
		seeds = append(seeds, c.text)
	}
	ft.Fuzz(f, Format, "a.xyz", seeds...)
}

// FuzzNumber checks that a number survives being written in either notation.
func FuzzNumber(f *testing.F) {
	for _, v := range []float64{0, -1.234, 1234.5, 5e-324, math.MaxFloat64} {
		f.Add(v)
	}
	f.Fuzz(func(t *testing.T, v float64) {
		for _, mark := range []string{".", ","} {
			cell := strings.Replace(strconv.FormatFloat(v, 'g', -1, 64), ".", mark, 1)
			got, err := (notation{decimal: mark[0]}).parse(cell)
			if math.Abs(v) <= math.MaxFloat64 && (err != nil || got != v) {
				t.Errorf("%s became %g, %v", cell, got, err)
			}
		}
	})
}
