package quadrature

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
)

func terms(t *testing.T, rng *rand.Rand, dim, n int, shift float64) *dual.Terms {
	draw := func(shift float64) *cloud.Cloud {
		m := tc.New(t, dim, tc.Uniform(rng, dim*n, shift, 1+shift), tc.Uniform(rng, n, 0, 1))
		c, err := cloud.New(t.Context(), 2, m)
		tc.Must(t, err)
		return c
	}
	return &dual.Terms{
		X: draw(0), Y: draw(shift), R: 2, Lambda: 8, EtaX: 1, EtaY: 1, Diameter: 4 + 2*shift,
		Options: job.Options{Threads: 2, MaxMemory: 1 << 30, Method: job.Direct},
	}
}

// A sweep over all pairs must find the nodes' potential within the tolerance, and their objective.
func TestTheNodesSolveThePointsProblem(t *testing.T) {
	tc.Each(t, 6, func(t *testing.T, rng *rand.Rand) {
		const tol = 1e-6
		terms := terms(t, rng, 2+rng.IntN(2), 5000, tc.Pick(rng, 0, 0.2))
		terms.EtaY = tc.Pick(rng, 0.3, math.Inf(1))
		if rng.IntN(3) == 0 {
			terms.X, terms.EtaX = terms.Y, terms.EtaY
		}
		v, objective, err := Solve(t.Context(), terms, tol, 4)
		tc.Must(t, err)
		if v == nil {
			t.Fatal("the nodes gave no start")
		}
		p := dual.New(*terms)
		defer p.Close()
		copy(p.V, v)
		tc.Must(t, p.Sweep(t.Context(), 1e-9))
		tc.Close(t, "the residual", p.Residual, 0, tol)
		tc.Close(t, "the objective", objective, p.J, tol)
	})
}

func TestTheNodesKeepTheMoments(t *testing.T) {
	c := terms(t, rand.New(rand.NewPCG(1, 1)), 2, 3000, 0).X
	g, err := newGrid(t.Context(), 2, c, design{side: 0.5, order: 6})
	tc.Must(t, err)
	moment := func(x, y float64) float64 { return math.Pow(x, 5) * y * y }
	atNodes, atPoints := make([]float64, len(g.weights)), make([]float64, c.N)
	for node, place := range g.inBox {
		across := len(g.axes[1])
		atNodes[node] = moment(g.axes[0][int(place)/across], g.axes[1][int(place)%across])
	}
	for i := range atPoints {
		atPoints[i] = moment(c.Axis(0)[i], c.Axis(1)[i])
	}
	tc.Close(t, "the moment", floats.Dot(g.weights, atNodes), floats.Dot(c.Weights, atPoints), 1e-13)
}

func TestTheNodesGiveNoStartWhereTheyCannotServe(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for name, change := range map[string]func(*dual.Terms){
		"a sharp kernel": func(t *dual.Terms) { t.Lambda = 1e5 },
		"a kink":         func(t *dual.Terms) { t.R = 1 },
		"no memory":      func(t *dual.Terms) { t.MaxMemory = 1000 },
		"far clouds":     func(d *dual.Terms) { d.Y = terms(t, rng, 2, 5000, 30).Y },
	} {
		terms := terms(t, rng, 2, 5000, 0)
		change(terms)
		if v, _, err := Solve(t.Context(), terms, 1e-6, 4); v != nil || err != nil {
			t.Errorf("%s: got %d potentials and %v", name, len(v), err)
		}
	}
}
