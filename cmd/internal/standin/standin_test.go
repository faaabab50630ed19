package standin

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/massdist/massdist"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
)

func TestSamplesKeepTheMassAndGiveTheMedianDistance(t *testing.T) {
	const count, n = 5, sampleNumbers / 2
	rng := rand.New(rand.NewPCG(1, 1))
	s := NewSampler(count)
	for range count {
		whole := tc.New(t, 1, tc.Uniform(rng, n, 0, 1), tc.Uniform(rng, n, 0, 1))
		drawn, err := s.Add(whole)
		tc.Must(t, err)
		tc.Close(t, "the share of the mass", drawn.Mass()/whole.Mass(), 1, 1e-12)
		if drawn.Len() != sampleNumbers/count {
			t.Errorf("%d points were drawn", drawn.Len())
		}
	}
	k, err := s.WithScale(massdist.Test{})
	tc.Must(t, err)
	tc.Close(t, "the scale", k.(kernel.Gauss).Scale, 1-math.Sqrt(0.5), 0.01) // that of uniform points on a line
}
