package simplex

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

// BenchmarkStarts counts the pivots for each point after the solver's own start,
// those of its coarser levels included, and after a regularised solution.
func BenchmarkStarts(b *testing.B) {
	const side = 64
	rng := rand.New(rand.NewPCG(5, 0))
	for _, c := range []struct {
		name  string
		sides [2]Cloud
	}{
		{"image", [2]Cloud{blob(b, rng, side, 0.3), blob(b, rng, side, 0.6)}},
		{"scatter", [2]Cloud{plane(b, scatter(rng, side*side, 0)), plane(b, scatter(rng, side*side, 0.5))}},
	} {
		p := Problem{R: 2, Dim: 2, Sides: c.sides, Threads: 1}
		// The masses must be equal to all 32 digits.
		p.Sides[1].Weights[0] = p.Sides[1].Weights[0].Add(mass(p.Sides[0]).Sub(mass(p.Sides[1])))
		b.Run(c.name+"/coarse", func(b *testing.B) {
			countPivots(b, p, func(s *solver) error { return s.start(b.Context()) })
		})
		b.Run(c.name+"/regularised", func(b *testing.B) {
			countPivots(b, p, func(s *solver) error {
				began := time.Now()
				guess := regularised(b, p, 1.0/side)
				b.ReportMetric(float64(time.Since(began)), "sinkhorn-ns")
				return s.startFrom(b.Context(), greedy(s, guess), guess)
			})
		})
	}
}

func countPivots(b *testing.B, p Problem, start func(*solver) error) {
	for b.Loop() {
		s := newSolver(p, &totals{finestSize: p.Size()})
		if err := start(s); err != nil {
			b.Fatal(err)
		}
		s.maxPivots = math.MaxInt
		if err := s.solveBalanced(b.Context()); err != nil {
			b.Fatal(err)
		}
		cost, _ := s.planCost()
		b.ReportMetric(cost/mass(p.Sides[0]).Hi, "cost")
		b.ReportMetric(float64(s.pivots)/float64(p.Size()), "pivots/point")
	}
}

// blob is a noisy image that is brightest at a point of its diagonal. The mean weight is 1.
func blob(b *testing.B, rng *rand.Rand, side int, centre float64) Cloud {
	var coords []float64
	for i := range side * side {
		coords = append(coords, float64(i/side)/float64(side), float64(i%side)/float64(side))
	}
	c := plane(b, coords)
	for i := range c.Weights {
		x, y := c.Coords[2*i]-centre, c.Coords[2*i+1]-centre
		c.Weights[i] = twofold.Of((1 + rng.Float64()) / (1 + 20*(x*x+y*y)))
	}
	mean := mass(c).Hi / float64(len(c.Weights))
	for i, w := range c.Weights {
		c.Weights[i] = twofold.Of(w.Hi / mean)
	}
	return c
}

func mass(c Cloud) (sum twofold.Num) {
	for _, w := range c.Weights {
		sum = sum.Add(w)
	}
	return sum
}

// regularised returns Sinkhorn's potentials at a blur.
func regularised(b *testing.B, p Problem, blur float64) [2][]float64 {
	var measures [2]*measure.Measure
	for side, c := range p.Sides {
		weights, total := make([]float64, len(c.Weights)), mass(c).Hi
		for i, w := range c.Weights {
			weights[i] = w.Hi / total
		}
		var err error
		if measures[side], err = measure.New(p.Dim, c.Coords, weights); err != nil {
			b.Fatal(err)
		}
	}
	problem := sinkhorn.Problem{
		Mu: measures[0], Nu: measures[1], R: 2, Lambda: 1 / (blur * blur), Eta1: math.Inf(1), Eta2: math.Inf(1),
	}
	res, err := sinkhorn.Solve(b.Context(), problem, &sinkhorn.Settings{Tol: 1e-4, Threads: 1})
	if err != nil {
		b.Fatal(err)
	}
	return [2][]float64{res.Beta, res.Gamma}
}

// greedy fills the pairs of least cost less potentials first. Each edge
// exhausts one of its ends, so the plan has no cycle.
func greedy(s *solver, guess [2][]float64) (plan []Edge) {
	type pair struct {
		from, to int32
		slack    float64
	}
	left := slices.Clone(s.weights)
	for bound, open := 1e-3, true; open; bound *= 4 {
		var pairs []pair
		open = false
		for from := range s.sources {
			for to := s.sources; left[from].Hi > 0 && int(to) < len(left); to++ {
				if left[to].Hi > 0 {
					open = true
					slack := s.arc(from, to).Cost - guess[0][from] - guess[1][to-s.sources]
					if slack < bound {
						pairs = append(pairs, pair{from, to, slack})
					}
				}
			}
		}
		slices.SortFunc(pairs, func(a, b pair) int { return cmp.Compare(a.slack, b.slack) })
		for _, p := range pairs {
			if flow := twofold.Min(left[p.from], left[p.to]); flow.Hi > 0 {
				plan = append(plan, Edge{int(p.from), int(p.to - s.sources), flow})
				left[p.from], left[p.to] = left[p.from].Sub(flow), left[p.to].Sub(flow)
			}
		}
	}
	return plan
}
