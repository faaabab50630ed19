package save

import (
	"bytes"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/load"
)

func readBack(t *testing.T, write func(io.Writer, Format) error, f Format, o load.Options) *load.Data {
	t.Helper()
	var file bytes.Buffer
	tc.Must(t, write(&file, f))
	d, err := load.Read(&file, string(f), &o)
	tc.Must(t, err)
	return d
}

func TestPointsComeBackToTheBit(t *testing.T) {
	for _, f := range []Format{CSV, NPY, PLY} {
		for dim := 1; dim <= 3; dim++ {
			p := Points{
				Coords:  []float64{math.Pi, -1e-300, 637012.125, 0, 1e100, 1.0 / 3},
				Columns: []string{"east", "north", "up"}[:dim],
			}
			got := readBack(t, p.Write, f, load.Options{}).Measure
			if got.Dim() != dim || !slices.Equal(got.Coords(), p.Coords) {
				t.Errorf("%s in %d-D: %v", f, dim, got.Coords())
			}
			p.Weights, p.Weight = []float64{0.1, 2, 0, 4, 5, 6}[:6/dim], "mass"
			column := map[Format]string{CSV: "mass", PLY: "weight", NPY: string(rune('1' + dim))}[f]
			got = readBack(t, p.Write, f, load.Options{Weight: column}).Measure
			if !slices.Equal(got.Coords(), p.Coords) || !slices.Equal(got.Weights(), p.Weights) {
				t.Errorf("%s in %d-D, with weights: %v, %v", f, dim, got.Coords(), got.Weights())
			}
		}
	}
}

func TestHeaderStaysText(t *testing.T) {
	got := string(header([]string{"0", "=A1", `a,"b"`, "#x", "e\x1b"}, ','))
	if want := `column 0,column =A1,"a,""b""",column #x,e\x1b` + "\n"; got != want {
		t.Errorf("got %s", got)
	}
}

func TestNPYHeaderIsAligned(t *testing.T) {
	for _, shape := range [][]int{{1, 1}, {123456789, 1000}, {2, 3, 4}} {
		head := npyHeader(shape...)
		if len(head)%64 != 0 || int(head[8])+10 != len(head) || !strings.HasSuffix(string(head), "\n") {
			t.Errorf("%q", head)
		}
	}
}

func TestImagesComeBack(t *testing.T) {
	m := Image{Shape: []int{2, 3}, Values: []float64{0.5, 1, 2, 3.25, 4, 0}}
	for f, want := range map[Format]struct{ white, tol float64 }{
		CSV: {1, 0}, NPY: {1, 0}, PNG: {4, 1e-5}, TIFF: {4, 1e-5}, JPEG: {4, 0.05},
	} {
		got := readBack(t, m.Write, f, load.Options{As: load.Image}).Measure
		tc.Close(t, "the last pixel's x", got.Point(5)[0], 2.5/3, 0)
		for i, value := range m.Values {
			tc.Close(t, "a pixel of "+string(f), got.Weights()[i], value/want.white, want.tol)
		}
	}
}

func TestPicturesComeBack(t *testing.T) {
	p := Picture{Shape: []int{1, 2}, Colors: []float64{0, 0.3, 1, 1 + 1e-9, -1e-9, 0.12345}}
	for _, f := range []Format{PNG, TIFF} {
		for deep, levels := range map[bool]float64{false: 255, true: 65535} {
			p.Deep = deep
			for k, got := range readBack(t, p.Write, f, load.Options{As: load.Colors}).Measure.Coords() {
				tc.Close(t, "a channel", got, math.Round(p.Colors[k]*levels)/levels, 1e-12)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	_, unknown := FormatOf("points.xlsx")
	for k, err := range []error{
		unknown, CheckPoints(PNG, 3), CheckPoints(PLY, 4), CheckImage(CSV, 3), CheckImage(PLY, 2),
		Points{Coords: []float64{1, 2, 3}, Columns: []string{"x", "y"}}.Write(io.Discard, CSV),
		Image{Shape: []int{2, 2}, Values: []float64{1}}.Write(io.Discard, NPY),
		Picture{Shape: []int{1, 1}, Colors: []float64{0, 0, 0}}.Write(io.Discard, CSV),
	} {
		if err == nil {
			t.Errorf("case %d was accepted", k)
		}
	}
}

func TestPLYKeepsAxesByName(t *testing.T) {
	p := Points{Coords: []float64{1, 2, 3}, Columns: []string{"Z", "X", "Y"}}
	if got := readBack(t, p.Write, PLY, load.Options{}).Measure.Coords(); !slices.Equal(got, []float64{2, 3, 1}) {
		t.Errorf("x, y and z are %v", got)
	}
}
