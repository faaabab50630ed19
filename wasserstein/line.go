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
	coords, count := p.Sides[side].Coords, 1
	for i, x := range coords[1:] {
		if x != coords[i] {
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
	edges := match(make([]simplex.Edge, 0, len(a)+len(b)), a, b, 0, 0, 1)
	middle := 0
	for k, e := range edges {
		if e.Flow.Hi > edges[middle].Flow.Hi {
			middle = k
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	i, j := edges[middle].I, edges[middle].J
	edges = match(edges[:middle+1], a[i:], b[j:], len(a)-1-i, len(b)-1-j, -1)
	edges = edges[:len(edges)-1] // the heaviest step again
	slices.Reverse(edges[middle+1:])
	for k := middle + 1; k < len(edges); k++ {
		edges[k].I += i
		edges[k].J += j
	}

	if err := ctx.Err(); err != nil {
		return nil, err
	}
	sol := &simplex.Solution{Edges: edges, Optimal: true}
	sol.Potentials = [2][]float64{make([]float64, len(a)), make([]float64, len(b))}
	for _, step := range []int{-1, 1} {
		var beta, gamma twofold.Num
		last := edges[middle]
		for k := middle; k >= 0 && k < len(edges); k += step {
			if stopped(ctx, k) {
				return nil, ctx.Err()
			}
			e := edges[k]
			cost := p.cost(e.I, e.J)
			if e.I != last.I {
				highest := gamma.Neg().Plus(p.cost(e.I, last.J))
				if e.J == last.J {
					beta = highest
				} else {
					// The plan parts here, and leaves β a range. Near zero it keeps most digits.
					if beta = beta.Plus(cost).Plus(-p.cost(last.I, e.J)); beta.Hi < 0 {
						beta = twofold.Min(highest, twofold.Num{})
					}
				}
			}
			gamma, last = beta.Neg().Plus(cost), e
			sol.Potentials[0][e.I], sol.Potentials[1][e.J] = beta.Hi, gamma.Hi
		}
	}
	return sol, nil
}

// match appends the pairs met from i and j on in steps of ±1, until a side runs out.
func match(edges []simplex.Edge, a, b []twofold.Num, i, j, step int) []simplex.Edge {
	left, right := a[i], b[j]
	for {
		flow := twofold.Min(left, right)
		edges = append(edges, simplex.Edge{I: i, J: j, Flow: flow})
		if left = left.Sub(flow); left.Hi < simplex.NegligibleFlow*a[i].Hi {
			if i += step; i < 0 || i == len(a) {
				return edges
			}
			left = a[i]
		}
		if right = right.Sub(flow); right.Hi < simplex.NegligibleFlow*b[j].Hi {
			if j += step; j < 0 || j == len(b) {
				return edges
			}
			right = b[j]
		}
	}
}
