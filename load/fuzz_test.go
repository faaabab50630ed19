package load

import (
	"encoding/binary"
	"image"
	"strings"
	"testing"
)

// fuzzReader checks that any input gives a consistent result or a named error.
func fuzzReader(f *testing.F, seeds ...string) {
	for i, seed := range seeds {
		f.Add(seed, uint8(0))
		f.Add(seed, uint8(i))
	}
	choices := []Options{
		{}, {Weight: "2", SkipIncomplete: true}, {As: Image}, {As: Colors}, {Header: "yes"}, {Header: "no", Decimal: "comma"},
		{Columns: []string{"x", "1"}, Separator: "space"},
	}
	f.Fuzz(func(t *testing.T, content string, choice uint8) {
		o := choices[int(choice)%len(choices)]
		o.MaxBytes = 1 << 22
		d, err := Read(strings.NewReader(content), "input.xyz", &o)
		switch {
		case err != nil && !strings.HasPrefix(err.Error(), "input.xyz: "):
			t.Errorf("the error does not name the file: %v", err)
		case err == nil && (len(d.Columns) != d.Measure.Dim() || d.Skipped > 0 && len(d.Rows) != d.Measure.Len()):
			t.Errorf("%+v does not describe %d points of dimension %d", d, d.Measure.Len(), d.Measure.Dim())
		}
	})
}

func FuzzTable(f *testing.F) {
	var seeds []string
	for _, c := range sameTables {
		seeds = append(seeds, c.text)
	}
	for _, c := range badTables {
		seeds = append(seeds, c.text[:min(len(c.text), 100)])
	}
	fuzzReader(f, seeds...)
}

func FuzzNPY(f *testing.F) {
	fuzzReader(f, npyFile("<f8", false, "3, 2", clean), npyFile(">i2", true, "2, 2", []int16{1, 2, 3, 4}), npyFile("|b1", false, "1,", true))
}

func FuzzPLY(f *testing.F) {
	fuzzReader(f, plyFile("ascii", 2, plyText), plyFile("binary_big_endian", 2, plyBinary(binary.BigEndian)))
}

func FuzzPicture(f *testing.F) {
	fuzzReader(f, pictures(&image.Gray{Pix: []byte{1, 2}, Stride: 2, Rect: image.Rect(0, 0, 2, 1)})...)
}
