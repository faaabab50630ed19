package sliced

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/simd"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
)

func TestBinsKeepTheirBound(t *testing.T) {
	tc.Each(t, 20, func(t *testing.T, rng *rand.Rand) {
		at := tc.Coords(rng, tc.Pick(rng, tc.Shapes...), 1, 5000)
		floats.AddConst(-slices.Min(at), at)
		slices.Sort(at)
		w := tc.Uniform(rng, len(at), tc.Pick(rng, -1.0, 0), 1)
		got, bound := new(bins).distances(at, w, at[len(at)-1])
		want := walk(at, w)
		tc.Close(t, "the binned form", got, want, bound+1e-11*math.Abs(want))
	})
}

// In three dimensions the profile of K is (t·K(t))′, and that of IMQ has a closed form in any.
func TestFormsOnALineMatchClosedForms(t *testing.T) {
	tc.Each(t, 60, func(t *testing.T, rng *rand.Rand) {
		defer simd.Force(tc.Pick(rng, simd.Levels()...))()
		scale := tc.LogUniform(rng, 0.01, 100)
		k, err := radial.From(tc.Pick[kernel.Kernel](rng,
			kernel.Gauss{Scale: scale}, kernel.Laplace{Scale: scale}, kernel.IMQ{Scale: scale}, kernel.Energy{}))
		tc.Must(t, err)
		dim := 3
		if k.Name == "imq" {
			dim = tc.Pick(rng, 2, 3, 10, 1000)
		}
		closed := func(t float64) float64 {
			switch u := math.Abs(t) / k.Scale; k.Name {
			case "gauss":
				return (1 - 2*u*u) * math.Exp(-u*u)
			case "laplace":
				return (1 - u) * math.Exp(-u)
			case "imq":
				return math.Pow(1+u*u, -float64(dim)/2) / k.Scale
			}
			return -2 * math.Abs(t)
		}
		// Many points stand on few places, so that the plain sum stays quick.
		spots, copies := tc.Coords(rng, tc.Pick(rng, tc.Shapes...), 1, 200), tc.Pick(rng, 1, 100)
		weights := [2]float64{-1, tc.Pick(rng, 1, 1.5)}
		labels := make([]uint64, len(spots))
		w := make([]float64, len(spots))
		for i := range spots {
			labels[i] = uint64(i%2) * 6
			w[i] = weights[i%2]
		}
		var want float64
		for i, x := range spots {
			for j, y := range spots {
				want += w[i] * w[j] * closed(x-y) * float64(copies*copies)
			}
		}
		prof, err := newProfile(k, dim)
		tc.Must(t, err)
		l := &line{profile: prof, circles: map[float64]*circle{}}
		defer l.close()
		what := fmt.Sprintf("the form of %+v in %d dimensions", k, dim)
		tc.Must(t, l.place(slices.Repeat(spots, copies), false))
		got, err := l.form(slices.Repeat(w, copies))
		tc.Must(t, err)
		tc.Close(t, what, got, want, l.tol()*math.Abs(want))
		tc.Must(t, l.place(slices.Repeat(spots, copies), true))
		forms, err := l.forms(t.Context(), slices.Repeat(labels, copies), 3, weights, floats.Sum(w)*float64(copies))
		tc.Must(t, err)
		tc.Close(t, what+", as a labelling", forms[1], want, l.tol()*math.Abs(want))
		tc.Close(t, what+", as another", forms[2], forms[1], 1e-7*math.Abs(want))
	})
}
