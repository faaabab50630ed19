// Package testcloud makes seeded point clouds of awkward shapes, for tests.
package testcloud

import (
	"flag"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/massdist/massdist/measure"
)

var times = flag.Int("times", 1, "multiplies the number of random problems")

// Each runs test as a subtest for each of some seeds: fewer with -short, and more with -times.
func Each(t *testing.T, count int, test func(t *testing.T, rng *rand.Rand)) {
	if testing.Short() {
		count = (count + 7) / 8
	}
	for seed := range count * *times {
		t.Run(strconv.Itoa(seed), func(t *testing.T) { test(t, rand.New(rand.NewPCG(uint64(seed), 7))) })
	}
}

// Shapes lists what Coords can make. All but tails lie in or near the unit cube.
var Shapes = []string{"uniform", "clustered", "collinear", "duplicated", "lattice", "tails"}

// Coords returns n row-major points.
func Coords(rng *rand.Rand, shape string, dim, n int) []float64 {
	coords := make([]float64, 0, n*dim)
	side := math.Ceil(math.Pow(float64(n), 1/float64(dim)))
	for i := range n {
		along, blob, outlier := rng.Float64(), rng.IntN(5), rng.IntN(200) == 0
		for a := range dim {
			x := rng.Float64()
			switch shape {
			case "clustered": // the same blobs in every cloud, from 1e-1 to 1e-5 wide
				x = math.Mod(0.31+0.37*float64(blob*(a+1)), 1) + rng.NormFloat64()*math.Pow(10, -1-float64(blob))
			case "collinear":
				x = along * float64(a%2+a/2) / 2
				if dim == 1 {
					x = along * along
				}
			case "duplicated":
				if blob > 0 {
					x = math.Floor(3*x) / 3
				}
			case "lattice":
				x = (math.Mod(math.Floor(float64(i)/math.Pow(side, float64(a))), side) + 0.5) / side
			case "tails":
				if outlier {
					x = 1000 * (x - 0.5)
				}
			}
			coords = append(coords, x)
		}
	}
	return coords
}

// Uniform returns n numbers between lo and hi.
func Uniform(rng *rand.Rand, n int, lo, hi float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = lo + (hi-lo)*rng.Float64()
	}
	return x
}

// LogUniform returns a number between lo and hi, each decade alike.
func LogUniform(rng *rand.Rand, lo, hi float64) float64 {
	return math.Exp(math.Log(lo) + (math.Log(hi)-math.Log(lo))*rng.Float64())
}

// Pick returns one of the choices.
func Pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

// Affine returns scale·x + shift.
func Affine(x []float64, scale, shift float64) []float64 {
	out := make([]float64, len(x))
	for i := range x {
		out[i] = scale*x[i] + shift
	}
	return out
}

// New is measure.New for input that the test knows to be valid.
func New(t testing.TB, dim int, coords, weights []float64) *measure.Measure {
	t.Helper()
	m, err := measure.New(dim, coords, weights)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// Random returns a measure of the shape, with weights uniform on [0, 1].
func Random(t testing.TB, rng *rand.Rand, shape string, dim, n int) *measure.Measure {
	return New(t, dim, Coords(rng, shape, dim, n), Uniform(rng, n, 0, 1))
}

// Distance returns that between two points.
func Distance(x, y []float64) float64 {
	var sum float64
	for a := range x {
		sum += (x[a] - y[a]) * (x[a] - y[a])
	}
	return math.Sqrt(sum)
}

// Close fails the test unless got is within tol of want.
func Close(t testing.TB, what string, got, want, tol float64) {
	t.Helper()
	if got != want && !(math.Abs(got-want) <= tol) {
		t.Fatalf("%s is %v, want %v: off by %.3g, of %.3g allowed", what, got, want, math.Abs(got-want), tol)
	}
}

// Must fails the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Sheet returns n row-major points on a wavy surface over the unit square, which is spanned by the last two axes.
func Sheet(rng *rand.Rand, dim, n int) []float64 {
	coords := make([]float64, 0, n*dim)
	for range n {
		u, v := rng.Float64(), rng.Float64()
		for a := range dim - 2 {
			coords = append(coords, 0.05*math.Sin(float64(3+a)*u+5*v)+0.001*rng.NormFloat64())
		}
		coords = append(coords, u, v)
	}
	return coords
}
