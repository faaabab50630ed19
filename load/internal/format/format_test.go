package format

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
)

func TestUpright(t *testing.T) {
	// EXIF names the sides of the view at which the first stored row and column lie.
	stored := []string{"abc", "def"}
	for orientation, want := range []string{
		"abc/def/", "abc/def/", "cba/fed/", "fed/cba/", "def/abc/", "ad/be/cf/", "da/eb/fc/", "fc/eb/da/", "cf/be/ad/",
	} {
		width, height, at := Upright(orientation, 3, 2)
		got := ""
		for row := range height {
			for col := range width {
				x, y := at(col, row)
				got += stored[y][x : x+1]
			}
			got += "/"
		}
		if got != want {
			t.Errorf("orientation %d: got %s, want %s", orientation, got, want)
		}
	}
}

func TestIsNoData(t *testing.T) {
	for pair, want := range map[[2]float64]bool{
		{-9999, -9999}:                       true,
		{float64(float32(-9999.9)), -9999.9}: true,
		{math.NaN(), math.NaN()}:             true,
		{-math.MaxFloat32, -3.40282e38}:      true,
		{-9999.01, -9999}:                    false,
		{math.NaN(), 0}:                      false,
		{4294967294, 4294967295}:             false,
		{1e300, math.Inf(-1)}:                false,
	} {
		if IsNoData(pair[0], pair[1]) != want {
			t.Errorf("%v: want %v", pair, want)
		}
	}
}

func TestLines(t *testing.T) {
	lines, got := Lines{Rest: "a b # c\r\n\n# d\n\te"}, ""
	for words := lines.Next(); words != nil; words = lines.Next() {
		got += fmt.Sprint(lines.Number, words)
	}
	if got != "1 [a b]4 [e]" {
		t.Error(got)
	}
}

func TestBinaryIsNotText(t *testing.T) {
	var floats, shorts []byte
	for i := range 200 {
		bits := math.Float32bits(float32(math.Sin(float64(i + 1))))
		floats = append(floats, byte(bits), byte(bits>>8), byte(bits>>16), byte(bits>>24))
		shorts = append(shorts, byte(i), 0)
	}
	for _, content := range [][]byte{floats, shorts} {
		in, err := Open(t.Context(), strings.NewReader(string(content)), "", Settings{MaxBytes: 1 << 20})
		if err == nil {
			_, err = in.Text()
		}
		if !errors.Is(err, ErrBinary) {
			t.Errorf("%.20q: %v", content, err)
		}
	}
}

func TestOpenStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Open(ctx, strings.NewReader("1\n"), "", Settings{MaxBytes: 100}); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}
