package sumtest

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/sum/method"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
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
		scale := tc.LogUniform(rng, 0.02, 5)
		var err error
		s.Kernel, err = radial.From(tc.Pick[kernel.Kernel](rng,
			kernel.Gauss{Scale: scale}, kernel.Laplace{Scale: scale}, kernel.IMQ{Scale: scale}, kernel.Energy{}))
		tc.Must(t, err)
		m := bind(s)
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
			checkLinear(t, rng, s, c.Sums[k*width:][:width], c.Weights[k*s.Sources.N:][:s.Sources.N])
		}
		repeatable(t, bind(s), *c, c.Sums)
	})
	enough(t, served, drawn)
}

// formula returns K(d) and K′(d).
func formula(k radial.Kernel, d float64) (value, slope float64) {
	s := k.Scale
	switch k.Name {
	case "gauss":
		value = math.Exp(-d * d / (s * s))
		return value, -2 * d / (s * s) * value
	case "laplace":
		value = math.Exp(-d / s)
		return value, -value / s
	case "imq":
		value = 1 / math.Hypot(d, s)
		return value, -d * value * value * value
	}
	return -d, -1
}

// linearRow returns a row's sum and its gradient.
func linearRow(s *method.Spec, w []float64, i int) (sum float64, gradient []float64) {
	gradient = make([]float64, s.Targets.Dim)
	var d []float64
	for j, weight := range w {
		var length float64
		d, length = differences(s, i, j, d)
		value, slope := formula(s.Kernel, length)
		sum += weight * value
		if length > 0 {
			floats.AddScaled(gradient, weight*slope/length, d)
		}
	}
	return sum, gradient
}

func checkLinear(t *testing.T, rng *rand.Rand, s *method.Spec, got, w []float64) {
	mass := floats.Norm(w, 1)
	peak := s.Kernel.Max(0, s.Diameter)
	if s.Form {
		var want float64
		for i, weight := range w {
			sum, _ := linearRow(s, w, i)
			want += weight * sum
		}
		tc.Close(t, describe(s, "the form", 0), got[0], want, s.Tol*peak*mass*mass)
		return
	}
	for _, i := range someRows(rng, method.All(s.Targets), got) {
		sum, gradient := linearRow(s, w, i)
		if !s.Slope {
			tc.Close(t, describe(s, "the sum", i), got[i], sum, s.Tol*peak*mass)
			continue
		}
		steepest := peak / s.Kernel.Scale
		if s.Kernel.Name == "energy" {
			steepest = 1
		}
		for a, want := range gradient {
			tc.Close(t, describe(s, "the gradient", i), got[a*s.Targets.N+i], want, s.Tol*steepest*mass)
		}
	}
}
