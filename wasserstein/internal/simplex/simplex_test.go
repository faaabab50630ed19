package simplex

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/massdist/massdist/internal/ground"
	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/boxes"
	"github.com/massdist/massdist/wasserstein/internal/forest"
)

// plane arranges points of weight 1.
func plane(t testing.TB, coords []float64) Cloud {
	t.Helper()
	order := make([]int, len(coords)/2)
	for i := range order {
		order[i] = i
	}
	if err := boxes.Arrange(t.Context(), 2, coords, order); err != nil {
		t.Fatal(err)
	}
	c := Cloud{Eta: math.Inf(1)}
	for _, i := range order {
		c.Coords, c.Weights = append(c.Coords, coords[2*i:2*i+2]...), append(c.Weights, twofold.Of(1))
	}
	return c
}

func scatter(rng *rand.Rand, n int, shift float64) (coords []float64) {
	for range n {
		coords = append(coords, shift+rng.Float64(), rng.Float64())
	}
	return coords
}

func solved(t *testing.T, r ground.Power, sources, targets []float64) *solver {
	t.Helper()
	p := Problem{R: r, Dim: 2, Sides: [2]Cloud{plane(t, sources), plane(t, targets)}, Threads: 1}
	s := newSolver(p, &totals{finestSize: p.Size()})
	if err := s.solve(t.Context()); err != nil {
		t.Fatal(err)
	}
	return s
}

// A target's potential rises until a pair that is out of the plan saves a little.
// The search must find that pair among the million, from either side.
func TestProofFindsOnePair(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	for _, r := range []ground.Power{1, 2, 3} {
		s := solved(t, r, scatter(rng, 1000, 0), scatter(rng, 1000, 0.5))
		for trial := range 20 {
			to := s.sources + rng.Int32N(1000)
			want, least := forest.Arc{}, math.Inf(1)
			for from := range s.sources {
				if a := s.arc(from, to); s.gain(a) > 0 {
					t.Fatalf("r = %g: the pair %v gains after the proof", r, a)
				} else if short := -s.gain(a); short > 1e-9 && short < least {
					want, least = a, short
				}
			}
			was := s.duals[to]
			s.duals[to].pot = was.pot.Plus(least + 1e-13*want.Cost)
			found, err := s.bestArcs(t.Context(), trial%2, moreArcs, 0)
			if err != nil {
				t.Fatal(err)
			}
			s.duals[to] = was
			if !slices.Contains(slices.Concat(found...), want) {
				t.Errorf("r = %g: the pair %v was not found", r, want)
			}
		}
	}
}

// Two sources of an optimal plan can swap their targets for 1e-12 of the plan's cost.
func TestProofRejectsSlightlyWrongPlan(t *testing.T) {
	const n = 500
	for _, r := range []ground.Power{1, 2, 3} {
		rng := rand.New(rand.NewPCG(2, 0))
		// The corners of a square, but for a nudge, and far from the others.
		const side, nudge = 0.5, 2e-10
		s := solved(t, r,
			append(scatter(rng, n, 0), 9, 0, 9+side, side),
			append(scatter(rng, n, 0.5), 9+side-nudge, 0, 9, side+nudge))
		best, _ := s.planCost()
		edges := s.Edges()
		var square []*forest.Edge
		for k, e := range edges {
			if s.point(e.From)[0] > 8 {
				square = append(square, &edges[k])
			}
		}
		a, b := square[0], square[1]
		a.Arc, b.Arc = s.arc(a.From, b.To), s.arc(b.From, a.To)
		s.resetBasis(edges)
		if wrong, _ := s.planCost(); !(wrong > best && wrong < best*(1+1e-11)) {
			t.Fatalf("r = %g: the swap changes the cost from %.17g to %.17g", r, best, wrong)
		}

		// Whatever potentials the wrong plan gets, the proof must fail until it is put right.
		s.candidates = nil
		for {
			found, err := s.price(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			if !found {
				break
			}
			if err := s.pivotOnCandidates(t.Context(), false); err != nil {
				t.Fatal(err)
			}
		}
		if got, _ := s.planCost(); math.Abs(got-best) > 1e-14*best {
			t.Errorf("r = %g: a plan of cost %.17g passed the proof, and the best is %.17g", r, got, best)
		}
	}
}

// The start is what makes the search short. On a grid, rounding breaks the ties, which must not matter.
func TestFewPivots(t *testing.T) {
	const side = 50
	rng := rand.New(rand.NewPCG(3, 0))
	var grids [2][]float64
	for i := range side * side {
		x, y := float64(i/side)/side, float64(i%side)/side
		grids[0], grids[1] = append(grids[0], x, y), append(grids[1], x+0.31, y+0.07)
	}
	for name, sides := range map[string][2][]float64{
		"grid":    grids,
		"scatter": {scatter(rng, side*side, 0), scatter(rng, side*side, 2)},
	} {
		if s := solved(t, 2, sides[0], sides[1]); s.pivots > 6*s.Size() {
			t.Errorf("%s: %d pivots for %d points", name, s.pivots, s.Size())
		}
	}
}

func TestCoincidentPointsAreMerged(t *testing.T) {
	const n = 3000
	rng := rand.New(rand.NewPCG(4, 0))
	p := Problem{R: 2, Dim: 2, Threads: 1}
	for side := range p.Sides {
		coords := scatter(rng, n, 0)
		for k := range coords {
			coords[k] = math.Round(4 * coords[k])
		}
		p.Sides[side] = plane(t, coords)
	}
	sol, err := Solve(t.Context(), p)
	if err != nil || !sol.Optimal || sol.Pivots > 200 || len(sol.Edges) >= 2*n {
		t.Fatalf("got error %v, %d pivots and %d edges", err, sol.Pivots, len(sol.Edges))
	}
	for side := range p.Sides {
		for i, edges := range groupByEnd(sol.Edges, side, n) {
			if len(edges) != 1 || edges[0].Flow.Hi != 1 {
				t.Fatalf("point %d of side %d has the edges %v", i, side, edges)
			}
		}
	}
}
