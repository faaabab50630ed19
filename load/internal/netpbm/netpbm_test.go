package netpbm

import (
	"testing"

	ft "github.com/massdist/massdist/load/internal/formattest"
)

// Each has a white pixel and a black one, above a black one and a white one.
var checkers = []string{
	"P1\n2 2\n01\n1 0\n", "P4 2 2\n\x40\x80", "P2\n# made up\n2 2 # size\n7\n7 0\n0 7", "P5\n2 2\n255\n\xff\x00\x00\xff",
	"P5 2 2 1000\n\x03\xe8\x00\x00\x00\x00\x03\xe8", "P3 2 2 1 1 0 0 0 1 1 0 0 0 1 1 1\n",
	"P6 2 2 32\n   \x00\x00\x00\x00\x00\x00   ", // whose first sample is a space
}

func TestEachVariety(t *testing.T) {
	for _, content := range checkers {
		if r := ft.Want(t, Format, ft.File{Content: content}, 0xffff, 0, 0, 0xffff); r.Warnings != nil {
			t.Errorf("%q: %v", content, r.Warnings)
		}
	}
	r := ft.Want(t, Format, ft.File{Content: "P2 1 1 5 1\nP2 1 1 5 2\n"}, 0xffff/5)
	if len(r.Warnings) != 1 || r.Picture.Stored(0, 0) != 1 || r.Picture.White != 5 {
		t.Errorf("of two pictures: %v, and %+v", r.Warnings, r.Picture)
	}
}

func TestBadFiles(t *testing.T) {
	ft.WantErrors(t, Format, "", map[string]string{
		"P5 2 2 255\n\x01":       "ends before",
		"P5 99999 99999 255\n":   "ends before",
		"P2 2 1 7\n1 8\n":        "a sample is 8",
		"P2 2 1 7\n1 2 3\n":      "more pixels",
		"P2 2 1 7\n1 2.5\n":      "whole number",
		"P2 2 1 70000\n1 2\n":    "out of range",
		"P1\n3\n4\n5\n":          "not detected",
		"P1,P2\n3,4\n5,6\n7,8\n": "not detected",
	})
}

func FuzzNetpbm(f *testing.F) { ft.Fuzz(f, Format, "a.pgm", checkers...) }
