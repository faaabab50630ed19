package grid

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/massdist/massdist/internal/job"
	tc "github.com/massdist/massdist/internal/testcloud"
)

// However early a bound is taken, it must not lie above the value at which the sweeps end. The last must be tight.
func TestBoundsStayBelowTheSaddle(t *testing.T) {
	tc.Each(t, 12, func(t *testing.T, rng *rand.Rand) {
		o, err := job.Options{}.Check()
		tc.Must(t, err)
		p := Problem{
			Shape:   []int{6, 8},
			Shares:  []float64{0.3, 0.7},
			Lambda:  tc.Pick(rng, 30.0, 400),
			Eta:     tc.Pick(rng, 0.02, 1, math.Inf(1)),
			Tol:     1e-6,
			Options: o,
		}
		image := slices.Concat(tc.Uniform(rng, 30, 0, 0.05), make([]float64, 18))
		p.Images = [][]float64{image, slices.Clone(image)}
		slices.Reverse(p.Images[1])
		s, err := Start(t.Context(), p, func(float64, float64) {})
		tc.Must(t, err)
		defer s.Close()
		var bounds []float64
		for sweep := 1; sweep <= 1024; sweep++ {
			tc.Must(t, s.Sweep(t.Context()))
			if sweep&(sweep-1) == 0 {
				bound, err := s.Bound(t.Context(), 1e-7)
				tc.Must(t, err)
				bounds = append(bounds, bound)
			}
		}
		tc.Close(t, "the last bound", bounds[len(bounds)-1], s.Estimate(), 1e-5)
		if slices.Max(bounds) > s.Estimate()+1e-8 {
			t.Errorf("the bounds are %v, and the saddle value %v", bounds, s.Estimate())
		}
	})
}

func TestLatticeReproducesAPlane(t *testing.T) {
	l, slope := newLattice([]int{3, 4, 5}, 1), [3]float64{2, -3, 5}
	plane := func(x [3]float64) float64 { return 1 + slope[0]*x[0] + slope[1]*x[1] + slope[2]*x[2] }
	values := make([]float64, l.len())
	for i := range values {
		values[i] = plane(l.point(i))
	}
	for _, x := range [][3]float64{{0.33, 0.41, 0.27}, {-1, 2, 0}} {
		tc.Close(t, "the plane", l.at(values, x, linear), plane(x), 1e-12)
	}
	tc.Close(t, "the level beyond a corner", l.at(values, [3]float64{-1, -1, -1}, constant), values[0], 0)
	for a, slopes := range l.slopes(values) {
		tc.Close(t, "the least slope", slices.Min(slopes), slope[a], 1e-12)
		tc.Close(t, "the greatest slope", slices.Max(slopes), slope[a], 1e-12)
	}
}

func TestBinsKeepTheLastRowAndColumn(t *testing.T) {
	shape := []int{3, 3}
	got := newLattice(shape, 2).bin(newLattice(shape, 1), []float64{1, 2, 3, 4, 5, 6, 7, 8, 9})
	if !slices.Equal(got, []float64{12, 9, 15, 9}) {
		t.Errorf("the bins are %v", got)
	}
}
