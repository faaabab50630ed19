package save

import (
	"fmt"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"io"
	"math"
	"slices"

	"golang.org/x/image/tiff"
)

// Image is a grid of masses to write.
type Image struct {
	Shape  []int     // height and width, or depth, height and width
	Values []float64 // row-major
	// White is the value that a picture shows as white, unless a larger one occurs.
	White float64
	// Invert makes a picture show mass as dark, like ink on paper.
	Invert bool
}

// CheckImage reports whether the format can hold a grid with so many axes.
func CheckImage(f Format, axes int) error {
	switch {
	case f != NPY && axes != 2:
		return fmt.Errorf("%s cannot hold a volume: end the name in .npy", f)
	case f == PLY:
		return fmt.Errorf("%s holds points, not an image: end the name in .csv, .npy, .png, .jpg or .tif", f)
	}
	return nil
}

// Write writes the values themselves as CSV or .npy. A picture holds grey levels, 16 bits deep unless it is a JPEG.
func (m Image) Write(w io.Writer, f Format) error {
	if err := CheckImage(f, len(m.Shape)); err != nil {
		return err
	}
	if err := fills(len(m.Values), m.Shape); err != nil {
		return err
	}
	width := m.Shape[len(m.Shape)-1]
	table := rows{len(m.Values) / width, func(i int) []float64 { return m.Values[i*width:][:width] }}
	switch f {
	case NPY:
		return table.write(w, npyHeader(m.Shape...), false)
	case CSV:
		return table.write(w, nil, true)
	}
	white := max(m.White, slices.Max(m.Values), math.SmallestNonzeroFloat64)
	grey := image.NewGray16(image.Rect(0, 0, width, table.n))
	for i, value := range m.Values {
		if m.Invert {
			value = white - value
		}
		grey.SetGray16(i%width, i/width, color.Gray16{Y: level(value/white, math.MaxUint16)})
	}
	return encode(w, f, grey)
}

// Picture is a colour picture to write.
type Picture struct {
	Shape  []int     // height and width
	Colors []float64 // red, green and blue in [0, 1] for each pixel, row-major
	Deep   bool      // whether to keep 16 bits, not 8
}

// Write writes a PNG, JPEG or TIFF.
func (p Picture) Write(w io.Writer, f Format) error {
	if !f.IsPicture() || len(p.Shape) != 2 {
		return fmt.Errorf("cannot write a picture of shape %v as %s", p.Shape, f)
	}
	if err := fills(len(p.Colors), []int{p.Shape[0], p.Shape[1], 3}); err != nil {
		return err
	}
	width := p.Shape[1]
	box := image.Rect(0, 0, width, p.Shape[0])
	var picture interface {
		image.Image
		SetRGBA64(x, y int, c color.RGBA64)
	}
	var top uint16
	if p.Deep {
		picture = image.NewRGBA64(box)
		top = math.MaxUint16
	} else {
		picture = image.NewRGBA(box)
		top = math.MaxUint8
	}
	for i := range len(p.Colors) / 3 {
		channel := func(k int) uint16 { return level(p.Colors[3*i+k], top) * (math.MaxUint16 / top) }
		c := color.RGBA64{R: channel(0), G: channel(1), B: channel(2), A: math.MaxUint16}
		picture.SetRGBA64(i%width, i/width, c)
	}
	return encode(w, f, picture)
}

// level rounds x to one of the levels from 0 to top. A mean of colours leaves [0, 1] only by a solver's tolerance.
func level(x float64, top uint16) uint16 { return uint16(math.Round(min(max(x, 0), 1) * float64(top))) }

// fills returns an error unless so many values are exactly the cells of a shape.
func fills(values int, shape []int) error {
	cells := 1
	for _, size := range shape {
		cells *= max(size, 0)
	}
	if values == 0 || values != cells {
		return fmt.Errorf("%d values do not fill the shape %v", values, shape)
	}
	return nil
}

// jpegQuality leaves no artefact that the eye finds.
const jpegQuality = 95

func encode(w io.Writer, f Format, picture image.Image) error {
	switch f {
	case JPEG:
		return jpeg.Encode(w, picture, &jpeg.Options{Quality: jpegQuality})
	case TIFF:
		return tiff.Encode(w, picture, &tiff.Options{Compression: tiff.Deflate})
	}
	return png.Encode(w, picture)
}
