package simd

import (
	"math"
	"math/rand/v2"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
)

func TestTablesHoldSmoothFunctionsToRounding(t *testing.T) {
	for name, f := range map[string]func(float64) float64{
		"a root":      math.Sqrt,
		"a pole":      func(d float64) float64 { return 1 / (d * d * d) },
		"a logarithm": func(d float64) float64 { return math.Log(d / 10) },
		"a decay":     func(d float64) float64 { return math.Exp(-100 * d) },
		"a wave":      func(d float64) float64 { return math.Cos(10 * d) },
	} {
		const absTol = 1e-15
		table := NewTable(f, 1e-9, 3, absTol)
		rng := rand.New(rand.NewPCG(1, 2))
		for range 10000 {
			d := tc.Pick(rng, tc.LogUniform(rng, 1e-9, 3), 3*rng.Float64(), 3, 1e-9)
			tc.Close(t, name, table.lookUp(d*d), f(d), 2e-14*max(1, math.Abs(f(d))))
		}
	}
}

// broken has a jump, a kink, a value of its own at 0, and no value beyond 3.
func broken(d float64) float64 {
	switch {
	case d == 0:
		return 7
	case d > 3:
		return math.NaN()
	case d <= 0.5:
		return 1 - d
	}
	return math.Abs(d - 1.3)
}

func TestTablesHoldNaNWhereNoPolynomialFits(t *testing.T) {
	table := NewTable(broken, 1e-3, 4, 0)
	for _, d := range []float64{1e-5, 0.5, 1.3, 3.5, 100} {
		if got := table.lookUp(d * d); !math.IsNaN(got) {
			t.Errorf("the table has %g at %g", got, d)
		}
	}
	for _, d := range []float64{0, 1e-200, 1e-5, 0.2, 0.4999999, 0.5, 0.5000001, 1.2999, 1.3, 2, 3} {
		tc.Close(t, "the function", table.At(d), broken(d), 1e-14)
	}
}

func TestSumsOfATableAreExactAcrossKinks(t *testing.T) {
	k := &Radial{Base: Tabulated, Scale: 2, Table: NewTable(broken, 1e-3, 4, 0), Reach: math.Inf(1)}
	tc.Each(t, 40, func(t *testing.T, rng *rand.Rand) {
		defer Force(tc.Pick(rng, Levels()...))()
		n := tc.Pick(rng, 1, 5, 30, 700)
		points := &Points{Dim: 2, N: n, Coords: tc.Uniform(rng, 2*n, 0, 2)}
		w := tc.Uniform(rng, n, -1, 1)
		row := rng.IntN(n)
		var sum float64
		var moments [2]float64
		for j, weight := range w {
			x, y := points.Axis(0)[row]-points.Axis(0)[j], points.Axis(1)[row]-points.Axis(1)[j]
			term := 6 * weight * broken(math.Hypot(x, y))
			sum += term
			moments[0] += term * x
			moments[1] += term * y
		}
		pairs := Pairs{X: points, Y: points}
		rows, spans := []int32{int32(row)}, []Span{{Hi: int32(n), Times: 3}}
		tc.Close(t, "the sum", pairs.Sum(k, rows, spans, w, false)[0], sum, 1e-11)
		for a, got := range pairs.Sum(k, rows, spans, w, true) {
			tc.Close(t, "a moment", got, moments[a], 1e-11)
		}
	})
}
