package wasserstein

import (
	"cmp"
	"context"
	"slices"

	"github.com/massdist/massdist/internal/radix"
	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/simplex"
)

// sortLine sorts indices by coordinate, stably. A radix sort is quicker than
// the library's on millions of points, and can stop between its passes.
func sortLine(ctx context.Context, coords []float64, order []int) error {
	const few = 2048 // as many as a pass of the radix sort has counters to clear
	if len(order) < few {
		slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(coords[i], coords[j]) })
		return nil
	}
	return radix.Stable(ctx, coords, order)
}

// sites counts the distinct points of a side on a line.
func (p *problem) sites(side int) int {
	coords := p.Sides[side].Coords
	count := 1
	for i := 1; i < len(coords); i++ {
		if coords[i] != coords[i-1] {
			count++
		}
	}
	return count
}

// staircase matches sorted points of weights a and b in order, which is optimal
// for a convex cost. It works from both ends to the heaviest step, so that the
// rounding of heavy points never lands on a light and far one.
func (p *problem) staircase(ctx context.Context, a, b []twofold.Num) (*simplex.Solution, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	edges := northWestCorner(make([]simplex.Edge, 0, len(a)+len(b)), a, b, 0, 0, 1)
	heaviest := 0
	for k, e := range edges {
		if e.Flow.Hi > edges[heaviest].Flow.Hi {
			heaviest = k
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}

	// The steps after the heaviest are made again, from the far end.
	i, j := edges[heaviest].I, edges[heaviest].J
	edges = northWestCorner(edges[:heaviest+1], a[i:], b[j:], len(a)-1-i, len(b)-1-j, -1)
	edges = edges[:len(edges)-1] // the last is the heaviest step once more
	slices.Reverse(edges[heaviest+1:])
	for k := heaviest + 1; k < len(edges); k++ {
		edges[k].I += i
		edges[k].J += j
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}

	sol := &simplex.Solution{Edges: edges, Optimal: true}
	sol.Potentials = [2][]float64{make([]float64, len(a)), make([]float64, len(b))}
	for _, step := range []int{-1, 1} {
		if err := p.staircasePotentials(ctx, sol, heaviest, step); err != nil {
			return nil, err
		}
	}
	return sol, nil
}

// staircasePotentials fills in the potentials along a staircase, from the edge first, where β is 0, in steps of ±1.
func (p *problem) staircasePotentials(ctx context.Context, sol *simplex.Solution, first, step int) error {
	var beta, gamma twofold.Num
	last := sol.Edges[first]
	for k := first; k >= 0 && k < len(sol.Edges); k += step {
		if stopped(ctx, k) {
			return ctx.Err()
		}
		e := sol.Edges[k]
		cost := p.cost(e.I, e.J)
		switch {
		case e.I == last.I: // β stays
		case e.J == last.J:
			beta = gamma.Neg().Plus(cost)
		default:
			// The plan has a gap here, which leaves β a range. The value nearest to zero keeps most digits.
			lowest := beta.Plus(cost).Plus(-p.cost(last.I, e.J))
			highest := gamma.Neg().Plus(p.cost(e.I, last.J))
			beta = lowest
			if lowest.Hi < 0 {
				beta = twofold.Min(highest, twofold.Num{})
			}
		}
		gamma = beta.Neg().Plus(cost)
		sol.Potentials[0][e.I], sol.Potentials[1][e.J] = beta.Hi, gamma.Hi
		last = e
	}
	return nil
}

// northWestCorner appends the edges of the rule of that name: each pair takes all the mass that it can, and the point
// that runs out is followed by the next. It goes from i and j on in steps of ±1, until a side has no point left.
func northWestCorner(edges []simplex.Edge, a, b []twofold.Num, i, j, step int) []simplex.Edge {
	supply, demand := a[i], b[j]
	for {
		flow := twofold.Min(supply, demand)
		edges = append(edges, simplex.Edge{I: i, J: j, Flow: flow})
		supply = supply.Sub(flow)
		if supply.Hi < simplex.NegligibleFlow*a[i].Hi {
			i += step
			if i < 0 || i == len(a) {
				return edges
			}
			supply = a[i]
		}
		demand = demand.Sub(flow)
		if demand.Hi < simplex.NegligibleFlow*b[j].Hi {
			j += step
			if j < 0 || j == len(b) {
				return edges
			}
			demand = b[j]
		}
	}
}
