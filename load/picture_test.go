package load

import (
	"image"
	"image/color"
	"image/png"
	"math"
	"slices"
	"strings"
	"testing"

	"golang.org/x/image/tiff"

	ft "github.com/massdist/massdist/load/internal/formattest"
	"github.com/massdist/massdist/measure"
)

// pictures returns img as a PNG and as a TIFF.
func pictures(img image.Image) []string {
	var a, b strings.Builder
	_, _ = png.Encode(&a, img), tiff.Encode(&b, img, nil) // a failure shows when they are read
	return []string{a.String(), b.String()}
}

func greyPNG(row ...byte) string {
	return pictures(&image.Gray{Pix: row, Stride: len(row), Rect: image.Rect(0, 0, len(row), 1)})[0]
}

func TestPicturesAtFullDepth(t *testing.T) {
	img := image.NewRGBA64(image.Rect(0, 0, 2, 1))
	img.SetRGBA64(0, 0, color.RGBA64{R: 1, G: 300, B: 65535, A: 65535})
	img.SetRGBA64(1, 0, color.RGBA64{R: 65534, G: 65534, B: 65534, A: 65535})
	want, err := measure.FromImage(img)
	if err != nil {
		t.Fatal(err)
	}
	for _, content := range pictures(img) {
		d := read(t, content, Options{})
		wantPoints(t, d, 2, 0.25, 0.25, 0.75, 0.25)
		if d.As != Image || d.Notes != nil || !slices.Equal(d.Measure.Weights(), want.Weights()) ||
			!slices.Equal(d.Shape, []int{1, 2}) {
			t.Errorf("%+v has weights %v", d, d.Measure.Weights())
		}
		wantError(t, content, Options{Weight: "1"}, "no columns")
		wantPoints(t, read(t, content, Options{As: Colors}), 3, 1.0/65535, 300.0/65535, 1, 65534.0/65535, 65534.0/65535,
			65534.0/65535)
	}
}

func TestPictureIsTurnedUpright(t *testing.T) {
	plain := pictures(&image.Gray{Pix: []byte{0, 255}, Stride: 2, Rect: image.Rect(0, 0, 2, 1)})[1]
	// Two entries of a TIFF.
	const unit = "\x28\x01\x03\x00\x01\x00\x00\x00\x02"
	const orientation = "\x12\x01\x03\x00\x01\x00\x00\x00\x08"
	d := read(t, strings.Replace(plain, unit, orientation, 1), Options{})
	wantPoints(t, d, 2, 0.25, 0.25, 0.25, 0.75)
	wantNear(t, d.Measure.Weights(), 0, 1, 0)
}

func TestInvertAndNoData(t *testing.T) {
	ink := &image.NRGBA{Pix: []byte{0, 0, 0, 255, 0, 0, 0, 0, 0, 0, 0, 51}, Stride: 12, Rect: image.Rect(0, 0, 3, 1)}
	for _, c := range []struct {
		content string
		o       Options
		want    []float64
	}{
		{greyPNG(0, 51, 255), Options{Invert: true}, []float64{1, 0.8, 0}},
		{greyPNG(0, 51, 255), Options{NoData: new(255.0)}, []float64{0, 0.2, 0}},
		{greyPNG(0, 51, 255), Options{Invert: true, NoData: new(0.0)}, []float64{0, 0.8, 0}},
		{pictures(ink)[0], Options{Invert: true}, []float64{1, 0, 0.2}},
		{"-9999,0.25\n", Options{As: Image, NoData: new(-9999.0), Invert: true}, []float64{0, 0.75}},
		{"nan,2,1\n3,,1\n", Options{As: Image, SkipIncomplete: true}, []float64{0, 2, 1, 3, 0, 1}},
		{",2\n,1\n", Options{As: Image, SkipIncomplete: true}, []float64{0, 2, 0, 1}},
		{
			ft.NPY("<f4", false, "1, 2", []float32{-9999.9, 2}), Options{As: Image, NoData: new(-9999.9)},
			[]float64{0, 2},
		},
		{"ncols 4\nnrows 1\nNODATA_value -1\n1 2 -1 4\n", Options{}, []float64{1, 2, 0, 4}},
	} {
		wantNear(t, read(t, c.content, c.o).Measure.Weights(), 1e-15, c.want...)
	}
	wantError(t, "1,-9999\n", Options{As: Image}, "Options.NoData")
	wantError(t, ft.NPY("<f8", false, "1, 1", math.NaN()), Options{As: Image}, "Options.SkipIncomplete")
	wantError(t, "1,200\n", Options{As: Image, Invert: true}, "Options.Invert")
	wantError(t, "1,200\n", Options{NoData: new(200.0)}, `Options.As = "image"`)
	wantError(t, "1,2\n,\n", Options{As: Image, SkipIncomplete: true}, "line 2")
	wantError(t, greyPNG(0), Options{Rescale: ScaleStandard, AllowNoMass: true}, "Options.Rescale")
}

func TestVolume(t *testing.T) {
	d := read(t, ft.NPY("|u1", false, "2, 1, 2", []uint8{1, 2, 3, 4}), Options{As: Image})
	wantPoints(t, d, 3, 0.25, 0.25, 0.25, 0.75, 0.25, 0.25, 0.25, 0.25, 0.75, 0.75, 0.25, 0.75)
	wantNear(t, d.Measure.Weights(), 0, 1, 2, 3, 4)
	wantWarning(t, d, "")
	wantWarning(t, read(t, ft.NPY("|u1", false, "16, 16, 3", slices.Repeat([]uint8{1}, 768)), Options{As: Image}),
		"colour picture")
}
