package sumtest

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/sum/method"
	tc "github.com/massdist/massdist/internal/testcloud"
)

// Linear tests the linear form: sums, gradients and quadratic forms, for each kernel.
// It also tests batches, if the method takes them.
func Linear(t *testing.T, bind New, r Range) {
	var served, drawn int
	tc.Each(t, r.Problems, func(t *testing.T, rng *rand.Rand) {
		s := r.draw(t, rng)
		switch rng.IntN(4) {
		case 0:
			s.Slope = true
		case 1:
			s = Spec(t, s.Sources, s.Sources)
			s.Form = true
		}
		s.Tol = tc.LogUniform(rng, 1e-11, 1e-3)
		f, m := bindAny(t, rng, bind, s)
		drawn++
		if m == nil {
			return
		}
		defer m.Close()
		vectors := 1
		width := s.Targets.N // of one vector's results
		if _, batches := m.(method.Batcher); batches {
			vectors = 1 + rng.IntN(3)
		}
		if s.Slope {
			width *= s.Targets.Dim
		} else if s.Form {
			width = 1
		}
		c := &method.Call{Weights: tc.Uniform(rng, vectors*s.Sources.N, -1, 1)}
		c.Sums = make([]float64, vectors*width)
		if _, ok := Serve(t, m, c); !ok {
			return
		}
		served++
		for k := range vectors {
			checkLinear(t, rng, s, f, c.Sums[k*width:][:width], c.Weights[k*s.Sources.N:][:s.Sources.N])
		}
		repeatable(t, bind(s), *c, c.Sums)
	})
	enough(t, served, drawn)
}

// bindAny gives the spec a random kernel of those that the method takes. The method is nil if it takes none.
func bindAny(t *testing.T, rng *rand.Rand, bind New, s *method.Spec) (Formula, method.Method) {
	formulas := DrawFormulas(rng)
	for _, k := range rng.Perm(len(formulas)) {
		var err error
		s.Kernel, err = radial.From(formulas[k].Kernel)
		tc.Must(t, err)
		if m := bind(s); m != nil {
			return formulas[k], m
		}
	}
	return Formula{}, nil
}

// row is a row's sum and its gradient, and for each the sum of the sizes of its terms.
type row struct {
	sum, size float64
	gradient  []float64
	slopeSize float64
}

func linearRow(s *method.Spec, f Formula, w []float64, i int) row {
	r := row{gradient: make([]float64, s.Targets.Dim)}
	var d []float64
	for j, weight := range w {
		var length float64
		d, length = differences(s, i, j, d)
		if value := f.Value(length); !math.IsInf(value, 0) {
			r.sum += weight * value
			r.size += math.Abs(weight * value)
		}
		if length > 0 {
			slope := weight * f.Slope(length)
			floats.AddScaled(r.gradient, slope/length, d)
			r.slopeSize += math.Abs(slope)
		}
	}
	return r
}

const (
	// termRounding is the relative error of a term. It matters where near pairs outweigh all that lie a spacing apart.
	termRounding = 1e-13
	// differenceError is that of the slope of a caller's function.
	differenceError = 3e-11
)

// largest returns about max|f| from the spec's spacing to its diameter.
func largest(s *method.Spec, f func(float64) float64) (top float64) {
	const samples = 2000
	lo := max(s.Spacing(), 1e-9*s.Diameter)
	if s.Spacing() == 0 && !s.Slope && !s.Kernel.Singular {
		top = math.Abs(f(0))
	}
	for k := 0.0; k <= samples && lo > 0; k++ {
		top = max(top, math.Abs(f(lo*math.Pow(s.Diameter/lo, k/samples))))
	}
	return top
}

func checkLinear(t *testing.T, rng *rand.Rand, s *method.Spec, f Formula, got, w []float64) {
	mass := floats.Norm(w, 1)
	if s.Form {
		var want, size float64
		for i, weight := range w {
			r := linearRow(s, f, w, i)
			want += weight * r.sum
			size += math.Abs(weight) * r.size
		}
		tc.Close(t, describe(s, "the form", 0), got[0], want, s.Tol*largest(s, f.Value)*mass*mass+termRounding*size)
		return
	}
	if s.Slope {
		checkSlopes(t, rng, s, f, got, w)
		return
	}
	allowed := s.Tol * largest(s, f.Value) * mass
	for _, i := range someRows(rng, method.All(s.Targets), got) {
		r := linearRow(s, f, w, i)
		tc.Close(t, describe(s, "the sum", i), got[i], r.sum, allowed+termRounding*r.size)
	}
}

func checkSlopes(t *testing.T, rng *rand.Rand, s *method.Spec, f Formula, got, w []float64) {
	rounding := termRounding
	if s.Kernel.Opaque {
		rounding = differenceError
	}
	steepest := largest(s, f.Slope)
	if s.Kernel.Smooth { // far below its scale it is almost flat, but its slope is held no tighter for that
		steepest = max(steepest, largest(s, f.Value)/s.Kernel.Scale)
	}
	allowed := max(s.Tol, rounding) * steepest * floats.Norm(w, 1)
	for _, i := range someRows(rng, method.All(s.Targets), got) {
		r := linearRow(s, f, w, i)
		for a, want := range r.gradient {
			tc.Close(t, describe(s, "the gradient", i), got[a*s.Targets.N+i], want, allowed+rounding*r.slopeSize)
		}
	}
}
