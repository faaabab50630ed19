package measure

import (
	"errors"
	"fmt"
	"image"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/massdist/massdist/internal/memory"
)

// FromMatrix makes each row of x a point. Nil weights mean 1/n each.
func FromMatrix(x mat.Matrix, weights []float64) (*Measure, error) {
	if isNil(untransposed(x)) { // the transpose of a nil matrix is not nil itself
		return nil, errors.New("no points: the matrix is nil")
	}
	n, dim := x.Dims()
	coords := make([]float64, n*dim)
	for i := range n {
		mat.Row(coords[i*dim:(i+1)*dim], i, x)
	}
	return adopt(dim, coords, weights)
}

// untransposed returns the matrix under any number of transposes.
func untransposed(x mat.Matrix) mat.Matrix {
	for {
		transposed, ok := x.(mat.Untransposer)
		if !ok || isNil(x) {
			return x
		}
		x = transposed.Untranspose()
	}
}

// FromPixels makes a 2-D measure of row-major pixel values. Pixel (row, col)
// sits at (col + ½, row + ½)/max(height, width) and weighs its value.
func FromPixels(height, width int, values []float64) (*Measure, error) {
	if height < 1 || width < 1 || len(values)/width != height || len(values)%width != 0 {
		return nil, fmt.Errorf("%d values do not fill an image of %d rows and %d columns", len(values), height, width)
	}
	return onGrid(values, width, height)
}

// FromVoxels is FromPixels for a volume. Voxel (k, row, col) sits at
// (col + ½, row + ½, k + ½)/max(depth, height, width).
func FromVoxels(depth, height, width int, values []float64) (*Measure, error) {
	if min(depth, height, width) < 1 || float64(depth)*float64(height)*float64(width) != float64(len(values)) {
		return nil, fmt.Errorf("%d values do not fill a volume of %d × %d × %d", len(values), depth, height, width)
	}
	return onGrid(values, width, height, depth)
}

// onGrid puts values at the centres of a grid's cells. The first axis runs fastest.
func onGrid(values []float64, sizes ...int) (*Measure, error) {
	dim := len(sizes)
	side := float64(slices.Max(sizes))
	coords := memory.Floats(dim * len(values))[:0]
	cell := make([]int, dim)
	for range values {
		for _, at := range cell {
			coords = append(coords, (float64(at)+0.5)/side)
		}
		for a := range cell {
			cell[a]++
			if cell[a] < sizes[a] {
				break
			}
			cell[a] = 0
		}
	}
	return adopt(dim, coords, values)
}

// FromImage is FromPixels for the grey levels of img, in [0, 1] and at full
// depth. Colours count by their luma, and transparent pixels as black.
func FromImage(img image.Image) (*Measure, error) {
	if isNil(img) || img.Bounds().Empty() {
		return nil, errors.New("the image has no pixels")
	}
	box := img.Bounds()
	grey := make([]float64, 0, box.Dx()*box.Dy())
	for y := box.Min.Y; y < box.Max.Y; y++ {
		for x := box.Min.X; x < box.Max.X; x++ {
			r, g, b, _ := img.At(x, y).RGBA()
			luma := 299*r + 587*g + 114*b // of ITU-R BT.601, in thousandths
			grey = append(grey, float64(luma)/(1000*0xffff))
		}
	}
	return FromPixels(box.Dy(), box.Dx(), grey)
}

// isNil also knows a nil pointer inside an interface, such as (*mat.Dense)(nil).
func isNil(x any) bool {
	v := reflect.ValueOf(x)
	return !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil()
}
