package kernel

import (
	"math"
	"testing"
)

func TestValues(t *testing.T) {
	for _, c := range []struct {
		kernel  Kernel
		name    string
		d, want float64
	}{
		{Gauss{2}, "gauss", 4, 0.01831563888873418},           // e⁻⁴
		{Gauss{1e-200}, "gauss", 1e-200, 0.36787944117144233}, // the squares would underflow
		{Laplace{2}, "laplace", 4, 0.1353352832366127},        // e⁻²
		{IMQ{3}, "imq", 4, 0.2},
		{IMQ{3e200}, "imq", 4e200, 2e-201}, // the squares would overflow
		{Energy{}, "energy", 4, -4},
		{Matern32{math.Sqrt(3)}, "matern32", 1, 2 / math.E},
		{Matern52{math.Sqrt(5)}, "matern52", 1, 7 / (3 * math.E)},
		{Power{1.5}, "power", 4, -8},
		{Inverse{0.5}, "inverse", 4, 0.5},
		{Log{}, "log", 4, 2 * math.Ln2},
		{ThinPlate{}, "thinplate", 4, 32 * math.Ln2},
		{Multiquadric{3}, "multiquadric", 4, 5},
		{Func{math.Sqrt}, "func", 4, 2},
	} {
		if got := c.kernel.At(c.d); !(math.Abs(got/c.want-1) < 1e-15) || c.kernel.String() != c.name {
			t.Errorf("%#v is %s with %g at %g, want %s with %g", c.kernel, c.kernel, got, c.d, c.name, c.want)
		}
	}
}
