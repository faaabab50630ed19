package patch_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/massdist/massdist/internal/cut"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/sum/fourier/patch"
	"github.com/massdist/massdist/internal/sum/sumtest"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/internal/tree"
)

func design(b *cut.Band, sources, targets *tree.Tree, maxBytes float64) (*patch.Needs, patch.Design) {
	needs := patch.NewNeeds(b, patch.Resolve(b, 4))
	sizes := &patch.Sizes{
		Dim: sources.Dim, Sources: sources.Root().Box, Targets: targets.Root().Box, M: sources.N, N: targets.N,
	}
	return needs, needs.Design(sizes, maxBytes)
}

func gaussian(dim int, rate, tol float64) *cut.Band {
	return cut.NewLadder(cut.Spec{Kernel: radial.Gauss(1 / rate), Dim: dim, Diameter: 2, Tol: tol}).Band(0, 1)
}

// One source at a time shows the error of each pair, which many would average away.
func TestEveryPairIsWithinTheTolerance(t *testing.T) {
	tc.Each(t, 30, func(t *testing.T, rng *rand.Rand) {
		dim, origin, rate := 1+rng.IntN(3), tc.Pick(rng, 0, -0.3, 1e6), tc.LogUniform(rng, 0.2, 4)
		b, team := gaussian(dim, rate, tc.LogUniform(rng, 1e-11, 1e-3)), patch.NewTeam(1+rng.IntN(2))
		defer team.Close()
		sources := sumtest.Tree(t, dim, tc.Uniform(rng, 200*dim, origin, origin+1))
		targets := tc.Pick(rng, sources, sumtest.Tree(t, dim, tc.Uniform(rng, 300*dim, origin+0.4, origin+1.2)))
		needs, d := design(b, sources, targets, 1<<30)
		all := patch.Region{Sources: sources, Targets: targets, SourceNodes: []int32{0}, TargetNodes: []int32{0}}
		p, err := patch.New(needs, d, all)
		tc.Must(t, err)

		j, w := rng.IntN(sources.N), make([]float64, sources.N)
		w[j] = -2
		tc.Must(t, p.Load(t.Context(), team, w))
		if sources == targets {
			tc.Close(t, "the form", p.Form(team), 4, 4*b.Tol)
		}
		axis, y := rng.IntN(dim), sources.At(int32(j))
		for _, op := range []patch.Operator{patch.Value, patch.Operator(axis), patch.Laplacian} {
			got := make([]float64, targets.N)
			tc.Must(t, p.Evaluate(t.Context(), team, op, got))
			for i := range got {
				x := targets.At(int32(i))
				exponent := math.Pow(rate*tc.Distance(x[:], y[:]), 2)
				// A derivative multiplies an error by its frequency.
				factor, steepness := 1.0, 1.0
				switch op {
				case patch.Operator(axis):
					factor, steepness = -2*rate*rate*(x[axis]-y[axis]), 10*max(rate, 1)
				case patch.Laplacian:
					factor, steepness = rate*rate*(4*exponent-2*float64(dim)), 100*max(rate*rate, 1)
				}
				tc.Close(t, "a pair", got[i]/w[j], factor*math.Exp(-exponent), steepness*b.Tol)
			}
		}
	})
}

func TestADesignKeepsToItsBytes(t *testing.T) {
	points, b := sumtest.Tree(t, 3, tc.Uniform(rand.New(rand.NewPCG(1, 1)), 3000, 0, 1)), gaussian(3, 10, 1e-8)
	_, free := design(b, points, points, math.Inf(1))
	_, d := design(b, points, points, free.Bytes/2)
	if math.IsInf(free.Cost, 1) || d.Bytes > free.Bytes/2 || d.Cost <= free.Cost {
		t.Errorf("got %+v for half the bytes of %+v", d, free)
	}
}
