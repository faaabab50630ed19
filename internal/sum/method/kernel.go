package method

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/notice"
)

// Spacing returns the distance from which on max|K| is taken in the tolerance, or max|K′| with Slope.
// It is 0 where that is bounded, and otherwise the typical distance between neighbouring sources.
func (s *Spec) Spacing() float64 {
	unbounded := s.Kernel.Singular || s.Slope && s.Kernel.Steep()
	if !unbounded {
		return 0
	}
	return s.Diameter / math.Pow(float64(s.Sources.N), 1/float64(s.Sources.Dim))
}

// Whole returns the kernel, or with Slope K′(d)/d, for the vector code: to the last bits, for all pairs.
func (s *Spec) Whole() simd.Radial {
	diameter := s.Diameter
	// A table must reach every pair, and above three dimensions an exact sum may come without a diameter.
	if s.Kernel.Formula(s.Slope) == nil && !s.Sources.HasBoxes() {
		diameter = 0
		for a := range s.Sources.Dim {
			x, y := s.Targets.Axis(a), s.Sources.Axis(a)
			diameter = math.Hypot(diameter, max(simd.Max(x), simd.Max(y))-min(slices.Min(x), slices.Min(y)))
		}
	}
	return s.Kernel.Whole(s.Spacing(), diameter, s.Slope)
}

// CheckFinite returns an error if some result of the linear form is not finite. It names a distance that is to blame.
func (s *Spec) CheckFinite(ctx context.Context, sums []float64) error {
	bad := slices.IndexFunc(sums, notFinite)
	if bad < 0 {
		return nil
	}
	first, end := bad%s.Targets.N, bad%s.Targets.N+1
	if s.Form { // any row may be the cause
		first, end = 0, s.Targets.N
	}
	what, f := "value", s.Kernel.At
	if s.Slope {
		what, f = "slope", s.Kernel.Slope
	}
	for i := first; i < end && ctx.Err() == nil; i++ {
		for j := range s.Sources.N {
			d := s.distance(i, j)
			leftOut := d == 0 && (s.Kernel.Singular || s.Slope)
			if !leftOut && notFinite(f(d)) {
				return s.badKernel(what, d)
			}
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return notice.New("bad-kernel", "the sums of the %s kernel overflow", s.Kernel.Name)
}

func (s *Spec) badKernel(what string, d float64) error {
	if s.Kernel.Opaque {
		return notice.New("bad-kernel",
			"the kernel's function panics, or has no finite %s, at the distance %g between two of the points", what, d)
	}
	return notice.New("bad-kernel",
		"the %s of the %s kernel overflows at the distance %g between two of the points", what, s.Kernel.Name, d)
}

// distance returns that between target i and source j.
func (s *Spec) distance(i, j int) float64 {
	var squares float64
	for a := range s.Sources.Dim {
		gap := s.Targets.Axis(a)[i] - s.Sources.Axis(a)[j]
		squares += gap * gap
	}
	return math.Sqrt(squares)
}

func notFinite(x float64) bool { return !(math.Abs(x) <= math.MaxFloat64) }
