package measure_test

import (
	"errors"
	"image"
	"image/color"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/massdist/massdist/measure"
)

func TestNewCopiesAndDescribes(t *testing.T) {
	coords, weights := []float64{1, 5, -2, 7, 0, 6}, []float64{1, 0, 3}
	m, err := measure.New(2, coords, weights)
	if err != nil {
		t.Fatal(err)
	}
	clear(coords)
	clear(weights)
	lo, hi := m.Bounds()
	if m.Len() != 3 || m.Dim() != 2 || m.Mass() != 4 || !slices.Equal(m.Point(1), []float64{-2, 7}) ||
		!slices.Equal(lo, []float64{-2, 5}) || !slices.Equal(hi, []float64{1, 7}) {
		t.Errorf("got %+v", m)
	}
	p := m.Normalized()
	if p.Mass() != 1 || !slices.Equal(p.Weights(), []float64{0.25, 0, 0.75}) || m.Weights()[2] != 3 {
		t.Errorf("normalized %+v from %+v", p, m)
	}
}

func TestMassIsSummedWithoutDrift(t *testing.T) {
	m, err := measure.New(1, make([]float64, 100_003), nil)
	if err != nil || math.Abs(m.Mass()-1) > 3e-16 {
		t.Errorf("mass %v, error %v", m.Mass(), err)
	}
}

func TestNewRefuses(t *testing.T) {
	for _, c := range []struct {
		dim             int
		coords, weights []float64
		want            string
	}{
		{0, []float64{1}, nil, "dimension"},
		{1, nil, nil, "no points"},
		{2, []float64{1, 2, 3}, nil, "whole points"},
		{1, []float64{1, 2}, []float64{1}, "1 weights for 2"},
		{1, []float64{1, math.NaN()}, nil, "point 2"},
		{1, []float64{1, -1e200}, nil, "point 2"},
		{1, []float64{1, 2}, []float64{1, -1}, "point 2: weight -1 is negative"},
		{1, []float64{1, 2}, []float64{1, math.Inf(1)}, "point 2"},
		{1, []float64{1, 2}, []float64{0, 0}, "no mass"},
		{1, []float64{1, 2}, []float64{1e308, 1e308}, "overflows"},
	} {
		_, err := measure.New(c.dim, c.coords, c.weights)
		point, isPoint := errors.AsType[*measure.PointError](err)
		if err == nil || !strings.Contains(err.Error(), c.want) || isPoint != strings.HasPrefix(c.want, "point") ||
			isPoint && point.Index != 1 {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestFromMatrix(t *testing.T) {
	m, err := measure.FromMatrix(mat.NewDense(2, 3, []float64{1, 2, 3, 4, 5, 6}).T(), nil)
	if err != nil || m.Dim() != 2 || !slices.Equal(m.Coords(), []float64{1, 4, 2, 5, 3, 6}) {
		t.Errorf("got %+v, %v", m, err)
	}
}

func TestFromImage(t *testing.T) {
	img := image.NewNRGBA(image.Rect(3, 5, 4, 7))
	img.Set(3, 5, color.White)
	img.Set(3, 6, color.NRGBA{R: 255, A: 255})
	m, err := measure.FromImage(img)
	if err != nil || !slices.Equal(m.Coords(), []float64{0.25, 0.25, 0.25, 0.75}) ||
		!slices.Equal(m.Weights(), []float64{1, 0.299}) {
		t.Errorf("got %+v, %v", m, err)
	}
	if _, err := measure.FromPixels(2, 2, []float64{1, 2, 3}); err == nil {
		t.Error("three values filled four pixels")
	}
}

func TestNilInputsAreErrors(t *testing.T) {
	var dense *mat.Dense
	for i, x := range []mat.Matrix{nil, dense, dense.T(), (*mat.VecDense)(nil), (*mat.Transpose)(nil), &mat.Dense{}} {
		if _, err := measure.FromMatrix(x, nil); err == nil {
			t.Errorf("matrix %d was accepted", i)
		}
	}
	for i, img := range []image.Image{nil, (*image.Gray)(nil), (*image.RGBA)(nil)} {
		if _, err := measure.FromImage(img); err == nil {
			t.Errorf("image %d was accepted", i)
		}
	}
}

func TestFromVoxels(t *testing.T) {
	values := make([]float64, 2*3*4)
	values[(1*3+2)*4+1] = 5
	m, err := measure.FromVoxels(2, 3, 4, values)
	if err != nil {
		t.Fatal(err)
	}
	if i := slices.Index(m.Weights(), 5); !slices.Equal(m.Point(i), []float64{1.5 / 4, 2.5 / 4, 1.5 / 4}) {
		t.Errorf("voxel (1, 2, 1) sits at %v", m.Point(i))
	}
	if _, err := measure.FromVoxels(2, 3, 5, values); err == nil {
		t.Error("24 values filled 30 voxels")
	}
}
