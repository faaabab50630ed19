package load

import (
	"strings"
	"testing"

	ft "github.com/massdist/massdist/load/internal/formattest"
)

// FuzzRead checks that any input gives a consistent result or a named error. The readers have fuzz tests of their own.
func FuzzRead(f *testing.F) {
	seeds := []string{
		ft.NPY("<f8", false, "3, 2", clean), ft.NPY("<f8", true, "3, 1, 2", clean), organised, greyPNG(0, 9, 255),
		"id,X,lat,lon\n1,1,50,7\n",
	}
	for _, c := range sameTables {
		seeds = append(seeds, c.text)
	}
	for _, c := range badTables {
		seeds = append(seeds, c.text[:min(len(c.text), 100)])
	}
	for i, seed := range seeds {
		f.Add(seed, uint8(0))
		f.Add(seed, uint8(i))
	}
	choices := []Options{
		{}, {Weight: "2", SkipIncomplete: true}, {As: Image}, {As: Colors}, {Header: "yes"},
		{Header: "no", Decimal: "comma"},
		{Columns: []string{"x", "1"}, Separator: "space"}, {As: Geo}, {Rescale: ScaleStandard, Normalize: NormJoint},
		{Rescale: ScaleUnit},
		{As: Image, Invert: true, NoData: new(9.0), SkipIncomplete: true, AllowNoMass: true},
	}
	f.Fuzz(func(t *testing.T, content string, choice uint8) {
		o := choices[int(choice)%len(choices)]
		o.MaxBytes = 1 << 22
		name := []string{"input", "input.xyz"}[choice>>7]
		d, err := Read(strings.NewReader(content), name, &o)
		switch {
		case err != nil && !strings.HasPrefix(err.Error(), name+": "):
			t.Errorf("the error does not name the file: %v", err)
		case err == nil && (len(d.Columns) != d.Measure.Dim() || d.Skipped > 0 && len(d.Rows) != d.Measure.Len()):
			t.Errorf("%+v does not describe %d points of dimension %d", d, d.Measure.Len(), d.Measure.Dim())
		}
	})
}
