package spectral

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/sum/sumtest"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
)

func TestSpectrumAndRestAddUpToTheKernel(t *testing.T) {
	tc.Each(t, 16, func(t *testing.T, rng *rand.Rand) {
		const tol = 1e-7
		dim := tc.Pick(rng, 1, 2, 3)
		k := tc.Pick[kernel.Kernel](rng,
			kernel.Gauss{Scale: 0.4}, kernel.Laplace{Scale: 0.4}, kernel.IMQ{Scale: 0.4}, kernel.Energy{})
		points := sumtest.Tree(t, dim, tc.Coords(rng, tc.Pick(rng, "uniform", "clustered"), dim, 200))
		w := tc.Uniform(rng, points.N, -1, 2)
		var want float64
		for i := range w {
			for j := range w {
				x, y := points.At(int32(i)), points.At(int32(j))
				want += w[i] * w[j] * k.At(tc.Distance(x[:], y[:]))
			}
		}
		mix, err := radial.From(k)
		tc.Must(t, err)
		space := Space{Kernel: mix, Dim: dim, Box: points.Root().Box}
		work := NewWorkspace(1)
		defer work.Close()
		cuts := 0
		for cut := range space.Cuts(tol, points.N, 1<<26) {
			basis, err := cut.Basis()
			tc.Must(t, err)
			got, err := basis.Bind(points).Form(t.Context(), work, w)
			tc.Must(t, err)
			if basis.Rest != nil {
				rest, err := basis.Rest.Cross(t.Context(), 2, points, w, points, w)
				tc.Must(t, err)
				got += rest
			}
			tc.Close(t, k.String(), got, want, tol*mix.Max(0, space.Box.Diagonal())*math.Pow(floats.Norm(w, 1), 2))
			cuts++
			if cuts == 3 {
				break
			}
		}
		if cuts == 0 {
			t.Error("there is no cut")
		}
	})
}
