package sum

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/sum/sliced"
)

// slicedMethod is the name under which an estimate from slices is reported.
const slicedMethod = "sliced"

// SliceSpec is the points and the directions of a [Slicer].
type SliceSpec = sliced.Spec

// Slicer estimates quadratic forms in linear time, from the points' projections on fixed random directions.
// Its points need no tree, and its weights are in their given order. It is for one goroutine at a time.
type Slicer struct {
	*sliced.Slicer
	spec SliceSpec
}

// CanSlice reports whether a [Slicer] serves a kernel.
func CanSlice(k radial.Kernel) bool { return sliced.Serves(k) }

// NewSlicer checks the memory budget, and takes the room for the projections.
func NewSlicer(spec SliceSpec) (*Slicer, error) {
	slicer, err := sliced.New(spec)
	if err != nil {
		return nil, err
	}
	return &Slicer{Slicer: slicer, spec: spec}, nil
}

// Evaluate returns Σₖ factors[k]·wₖᵀKwₖ for the vectors, which follow each other. For all but the first, K is the
// kernel less its value at 0. The error is three standard errors of the mean over the slices.
func (s *Slicer) Evaluate(ctx context.Context, vectors, factors []float64) (Estimate, error) {
	value, margin, err := s.Mean(ctx, vectors, factors)
	if err != nil {
		return Estimate{}, err
	}
	first := vectors[:len(vectors)/len(factors)]
	info := job.Info{Method: slicedMethod}
	return Estimate{Value: value, Approximation: margin, Rounding: s.Rounding(first), Info: info}, nil
}

// Rounding returns the rounding error of wᵀKw. A kernel is steeper on a slice, by about √d.
func (s *Slicer) Rounding(w []float64) float64 {
	steepness := 16 * math.Sqrt(float64(s.spec.Dim))
	return steepness * FormRounding * s.spec.Kernel.Max(0, s.spec.Diameter) * floats.Norm(w, 1) * floats.Norm(w, 2)
}
