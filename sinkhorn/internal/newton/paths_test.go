package newton

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/massdist/massdist/internal/job"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
)

// Along a narrow tear the scouts' own paths scatter. A wide one has so sharp an edge that only the log-sums show it.
func TestScoutsLendTheirPathsOnlyAwayFromATear(t *testing.T) {
	for _, apart := range []float64{0.3, 5} {
		testScouts(t, apart)
	}
}

// testScouts sends the unit square to its two halves, which have moved apart along a slant.
func testScouts(t *testing.T, apart float64) {
	const points, lambda = 20_000, 400.0
	rng := rand.New(rand.NewPCG(1, 1))
	from, to := tc.Uniform(rng, 2*points, 0, 1), tc.Uniform(rng, 2*points, 0, 1)
	potential := func(y0, y1 float64) float64 { return 2 * lambda * apart * math.Abs(y0+y1-1) }
	for j := 0; j < len(to); j += 2 {
		move := math.Copysign(apart, to[j]+to[j+1]-1)
		to[j] += move
		to[j+1] += move
	}
	x, err := cloud.New(t.Context(), 2, tc.New(t, 2, from, nil))
	tc.Must(t, err)
	y, err := cloud.New(t.Context(), 2, tc.New(t, 2, to, nil))
	tc.Must(t, err)
	p := dual.New(dual.Terms{
		X: x, Y: y, R: 2, Lambda: lambda, EtaX: math.Inf(1), EtaY: math.Inf(1), Diameter: 20,
		Options: job.Options{Threads: 2, MaxMemory: 1 << 30, Method: job.Auto},
	})
	defer p.Close()
	for j := range p.V {
		p.V[j] = potential(y.Axis(0)[j], y.Axis(1)[j])
	}
	tc.Must(t, p.Sweep(t.Context(), 1e-4))

	s := New(p, 1<<30, false)
	across := &cells{Tree: y.Tree}
	lent, err := s.paths(t.Context(), rows(p), 1, columns(p), across)
	tc.Must(t, err)
	own, err := s.paths(t.Context(), rows(p), points, columns(p), across) // sparse cells get no scouts
	tc.Must(t, err)

	blur := 1 / math.Sqrt(lambda)
	var borrowed, astray int
	for k := range own.Gradient {
		miss := math.Abs(lent.Gradient[k]-own.Gradient[k]) / 2
		if miss > 2*blur {
			astray++
		}
		if miss > blur/100 {
			borrowed++
		}
	}
	if astray > points/1000 {
		t.Errorf("%g apart, %d coordinates of the paths are far off", apart, astray)
	}
	if borrowed < points/2 {
		t.Errorf("only %d coordinates differ from the points' own, so the scouts were hardly used", borrowed)
	}
}
