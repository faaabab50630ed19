package simplex

import (
	"context"
	"errors"
	"slices"

	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/forest"
	"github.com/massdist/massdist/wasserstein/internal/search"
)

// errStalled ends a search that rounding keeps from finishing.
var errStalled = errors.New("stalled")

// solver works on one level of coarseness. Its nodes are the sources, then the targets.
type solver struct {
	Problem
	*forest.Forest
	*effort
	sources int32
	weights []twofold.Num // by node
	duals   []dual        // by node
	drift   []float64     // by root: how far rounding may have shifted the tree's potentials
	order   []int32       // the tree last derived
	limit   int           // of pivots

	pairs    search.Pairs
	searches int          // of all pairs
	arcs     []forest.Arc // candidates
	offers   []offer      // the same, within a round
	floor    float64      // the least gain that the round trusts

	// For unbalanced problems.
	demand     []amount  // by node
	logWeights []float64 // by node
	cursor     int       // where the search of arcs goes on
}

// effort is shared by all levels.
type effort struct {
	finest int // the number of nodes on the last
	pivots int
}

func newSolver(p Problem, e *effort) *solver {
	return &solver{
		Problem: p, effort: e, sources: int32(len(p.Sides[0].Weights)),
		weights: slices.Concat(p.Sides[0].Weights, p.Sides[1].Weights),
		duals:   make([]dual, p.size()), drift: make([]float64, p.size()),
		pairs: search.Pairs{
			R: p.R, Dim: p.Dim, Coords: [2][]float64{p.Sides[0].Coords, p.Sides[1].Coords},
			Threads: p.Threads, Spare: p.Spare,
		},
	}
}

func (s *solver) solve(ctx context.Context) error {
	if err := s.start(ctx); err != nil {
		return err
	}
	s.limit = s.pivots + 10_000 + 500*len(s.duals)
	if s.balanced() {
		return s.transport(ctx)
	}
	return s.relax(ctx)
}

// settled is the number of nodes per pivot at which a coarse solution is good enough for a start.
const settled = 4

// transport finds the cheapest plan with the marginals of the present one.
func (s *solver) transport(ctx context.Context) error {
	// The first candidates are a guess, and their last gains are not worth the chase.
	for first := true; ; first = false {
		before := s.pivots
		if err := s.exhaust(ctx, first); err != nil {
			return err
		}
		if len(s.duals) < s.finest && !first && (s.pivots-before)*settled < len(s.duals) {
			return nil
		}
		if found, err := s.price(ctx); err != nil || !found {
			return err
		}
	}
}

// count records a pivot, and tells whether to stop.
func (s *solver) count(ctx context.Context) error {
	if s.pivots++; s.pivots > s.limit {
		return errStalled
	}
	if s.pivots%256 == 0 {
		s.tell()
	}
	return ctx.Err()
}

func (s *solver) tell() {
	if s.Progress != nil {
		s.Progress(float64(len(s.duals))/float64(s.finest), s.pivots)
	}
}

// sharpen makes sure that the rounding in the potentials is small beside the
// cost. An empty edge to a far outlier can make them so large that it is not;
// then the search starts over from the same plan with potentials near zero.
func (s *solver) sharpen(ctx context.Context) error {
	for range 40 {
		cost, doubt := s.audit()
		if cost == 0 {
			clear(s.duals)
			return nil
		}
		if doubt <= 1e-20*cost {
			return nil
		}
		s.plant(s.Edges())
		if err := s.transport(ctx); err != nil {
			return err
		}
		if after, doubt := s.audit(); after > cost/2 && doubt <= 1e-13*after {
			return nil
		}
	}
	return errStalled
}

// audit sweeps away dust. It returns the cost of the plan, and how much of that
// rounding leaves unproved.
func (s *solver) audit() (cost, doubt float64) {
	for v, d := range s.duals {
		parent := s.Parent(int32(v))
		if parent == forest.None {
			continue
		}
		if s.Flow[v].Hi < Dust*min(s.weights[v].Hi, s.weights[parent].Hi) {
			s.Flow[v] = twofold.Num{}
		}
		cost += s.Flow[v].Hi * s.Cost[v]
		doubt += s.weights[v].Hi * d.err
	}
	return cost, doubt
}

func (s *solver) plan() []Edge {
	edges := s.Edges()
	plan := make([]Edge, len(edges))
	for k, e := range edges {
		plan[k] = Edge{int(e.From), int(e.To - s.sources), e.Flow}
	}
	return plan
}

func (s *solver) potentials() [2][]float64 {
	all := make([]float64, len(s.duals))
	for v, d := range s.duals {
		all[v] = d.pot.Hi
	}
	return [2][]float64{all[:s.sources:s.sources], all[s.sources:]}
}

// span returns the range of the nodes of a side.
func (s *solver) span(side int) (first, end int32) {
	if side == 0 {
		return 0, s.sources
	}
	return s.sources, int32(len(s.duals))
}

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

func (s *solver) arc(from, to int32) forest.Arc {
	return forest.Arc{From: from, To: to, Cost: s.R.Cost(s.point(from), s.point(to))}
}
