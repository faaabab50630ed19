// Package simplex solves balanced and unbalanced transport exactly, by pivots
// on a forest of edges.
//
// It never holds the cost matrix. The solution for coarser clouds gives a start
// and a short list of arcs. Pivots exhaust the list, a search of all pairs
// refills it, and the solution is optimal when that search finds nothing.
package simplex

import (
	"context"
	"errors"
	"math"

	"github.com/massdist/massdist/internal/ground"
	"github.com/massdist/massdist/internal/twofold"
)

// Problem is transport between two clouds, each in the order of ground.Arrange.
type Problem struct {
	R       ground.Power
	Dim     int
	Sides   [2]Cloud // sources, then targets
	Threads int
}

// Cloud is one side of a Problem. Its mass is near 1, and no weight is below 1e-250.
type Cloud struct {
	Coords  []float64
	Weights []twofold.Num
	Eta     float64 // the price of a wrong marginal; if +Inf on both sides, the masses are equal
}

// Edge is the flow from source I to target J.
type Edge struct {
	I, J int
	Flow twofold.Num
}

// Solution is a plan with its dual potentials.
type Solution struct {
	Edges      []Edge
	Potentials [2][]float64
	// Doubt tells by how much to lower each potential so that no pair of them
	// exceeds its cost in spite of rounding, as far as that leaves its marginal alone.
	Doubt   [2][]float64
	Pivots  int
	Optimal bool // false if rounding kept the search from its end or from its proof
}

// BytesPerPoint bounds the memory of Solve, apart from coordinates.
const BytesPerPoint = 4096

// errStalled ends a search that rounding keeps from finishing.
var errStalled = errors.New("stalled")

// solver works on one level of coarseness.
type solver struct {
	Problem
	forest
	weights []twofold.Num // by node
	index   [2]*ground.Index
	arcs    []arc // candidates
	cursor  int   // where the search of arcs goes on
	order   []int32
	pivots  int
	limit   int // of pivots

	// For unbalanced problems, by node.
	demand     []amount
	logWeights []float64
}

// Solve returns an optimal solution. It fails only when ctx ends.
func Solve(ctx context.Context, p Problem) (*Solution, error) {
	s, err := solve(ctx, p)
	if err == nil && s.balanced() {
		err = s.sharpen(ctx)
	}
	if err != nil && !errors.Is(err, errStalled) {
		return nil, err
	}
	sol := &Solution{Edges: s.edges(), Pivots: s.pivots, Optimal: err == nil}
	for v, n := range s.nodes {
		side := s.side(int32(v))
		sol.Potentials[side] = append(sol.Potentials[side], n.pot.Hi)
		sol.Doubt[side] = append(sol.Doubt[side], 1.5*slack*math.Abs(n.pot.Hi)+min(n.err+s.drift[n.root], 1e-12*p.Sides[side].Eta))
	}
	return sol, nil
}

func solve(ctx context.Context, p Problem) (*solver, error) {
	n, m := len(p.Sides[0].Weights), len(p.Sides[1].Weights)
	s := &solver{Problem: p, forest: newForest(n, m)}
	for side, c := range p.Sides {
		s.weights = append(s.weights, c.Weights...)
		s.index[side] = ground.NewIndex(p.R, p.Dim, c.Coords)
	}
	if err := s.start(ctx); err != nil {
		return nil, err
	}
	s.limit = s.pivots + 10_000 + 500*(n+m)
	if s.balanced() {
		return s, s.transport(ctx)
	}
	return s, s.relax(ctx)
}

// transport finds the cheapest plan with the marginals of the present one.
func (s *solver) transport(ctx context.Context) error {
	for {
		if err := s.exhaust(ctx, s.gain); err != nil {
			return err
		}
		if found, err := s.price(ctx); err != nil || found == 0 {
			return err
		}
	}
}

// exhaust pivots until no candidate gains.
func (s *solver) exhaust(ctx context.Context, gain func(arc) float64) error {
	for {
		a, ok := s.choose(gain)
		if !ok {
			return nil
		}
		s.order = s.refresh(s.pivot(a), s.order)
		if err := s.count(ctx); err != nil {
			return err
		}
	}
}

// count records a pivot, and tells whether to stop.
func (s *solver) count(ctx context.Context) error {
	if s.pivots++; s.pivots > s.limit {
		return errStalled
	}
	return ctx.Err()
}

// sharpen makes sure that the rounding in the potentials is small beside the
// cost. An empty edge to a far outlier can make them so large that it is not;
// then the search starts over from the same plan with potentials near zero.
func (s *solver) sharpen(ctx context.Context) error {
	for range 40 {
		cost, doubt := s.audit()
		if cost == 0 {
			for v := range s.nodes {
				s.nodes[v].pot, s.nodes[v].err = twofold.Num{}, 0
			}
			return nil
		}
		if doubt <= 1e-20*cost {
			return nil
		}
		s.plant(s.edges(), func(int32) twofold.Num { return twofold.Num{} })
		if err := s.transport(ctx); err != nil {
			return err
		}
		if after, doubt := s.audit(); after > cost/2 && doubt <= 1e-13*after {
			return nil
		}
	}
	return errStalled
}

// Dust is the share of a weight below which a flow is only rounding.
const Dust = 1e-24

// audit sweeps away dust. It returns the cost of the plan, and how much of that
// rounding leaves unproved.
func (s *solver) audit() (cost, doubt float64) {
	for v, n := range s.nodes {
		if n.parent == none {
			continue
		}
		if s.flow[v].Hi < Dust*min(s.weights[v].Hi, s.weights[n.parent].Hi) {
			s.flow[v] = twofold.Num{}
		}
		cost += s.flow[v].Hi * n.cost
		doubt += s.weights[v].Hi * n.err
	}
	return cost, doubt
}

func (s *solver) balanced() bool { return math.IsInf(min(s.Sides[0].Eta, s.Sides[1].Eta), 1) }

func (s *solver) side(v int32) int {
	if v < s.sources {
		return 0
	}
	return 1
}

func (s *solver) point(v int32) []float64 {
	side := s.side(v)
	return s.Sides[side].Coords[(int(v)-side*int(s.sources))*s.Dim:][:s.Dim]
}

func (s *solver) arc(from, to int32) arc {
	return arc{from, to, s.R.Cost(s.point(from), s.point(to))}
}
