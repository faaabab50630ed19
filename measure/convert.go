package measure

import (
	"errors"
	"fmt"
	"image"

	"gonum.org/v1/gonum/mat"
)

// FromMatrix makes each row of x a point. Nil weights mean 1/n each.
func FromMatrix(x mat.Matrix, weights []float64) (*Measure, error) {
	if x == nil {
		return nil, errors.New("no points")
	}
	n, dim := x.Dims()
	coords := make([]float64, n*dim)
	for i := range n {
		mat.Row(coords[i*dim:(i+1)*dim], i, x)
	}
	return New(dim, coords, weights)
}

// FromPixels makes a 2-D measure of row-major pixel values. Pixel (row, col)
// sits at (col + ½, row + ½)/max(height, width) and weighs its value.
func FromPixels(height, width int, values []float64) (*Measure, error) {
	if height < 1 || width < 1 || len(values)/width != height || len(values)%width != 0 {
		return nil, fmt.Errorf("%d values do not fill an image of %d rows and %d columns", len(values), height, width)
	}
	side := float64(max(height, width))
	coords := make([]float64, 0, 2*len(values))
	for row := range height {
		for col := range width {
			coords = append(coords, (float64(col)+0.5)/side, (float64(row)+0.5)/side)
		}
	}
	return New(2, coords, values)
}

// FromImage is FromPixels for the grey levels of img, in [0, 1] and at full
// depth. Colours count by their luma, and transparent pixels as black.
func FromImage(img image.Image) (*Measure, error) {
	if img == nil || img.Bounds().Empty() {
		return nil, errors.New("the image has no pixels")
	}
	box := img.Bounds()
	grey := make([]float64, 0, box.Dx()*box.Dy())
	for y := box.Min.Y; y < box.Max.Y; y++ {
		for x := box.Min.X; x < box.Max.X; x++ {
			r, g, b, _ := img.At(x, y).RGBA()
			grey = append(grey, float64(299*r+587*g+114*b)/(1000*0xffff))
		}
	}
	return FromPixels(box.Dy(), box.Dx(), grey)
}
