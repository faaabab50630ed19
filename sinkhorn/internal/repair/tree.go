package repair

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
)

const (
	// cellSide is the largest side of a cell, in blurs. The entries between two such cells differ by a few nats.
	cellSide = 1
	// fewestTogether is the least number of points that share a cell.
	// Fewer add little capacity, and could hide a bridge.
	fewestTogether = 4
	// mostCells keeps a side's list of cells within what a tree could ever be asked to span.
	mostCells = 1 << 17
	// rounds is how often the tree is made, each time with more points on their own.
	// Two were enough for gaps and tears.
	rounds = 3
	// pointBytes is what the tree takes for each point besides its coordinates, and nodeBytes for each cell.
	pointBytes, nodeBytes = 64, 500
)

// Tree repairs a plan along a spanning tree of its largest entries, or in dense regions of its largest blocks
// of entries between cells. A tree has one flow that mends all marginals. An entry π that changes by f costs
// about f²/π, so a bridge across a gap is cheap to adjust, however long it is. Where there is none, the flow
// opens the cheapest, and its cost shows the error.
type Tree struct {
	ends  [2][]int32 // where each side's runs of close points end
	alone [2][]bool  // the points that have a cell to themselves
}

// NewTree returns the tree for a problem's clouds, or nil if they have too many cells or it would not fit in memory.
func NewTree(t *dual.Terms) *Tree {
	var found Tree
	side := tree.PowerOfTwo(cellSide * math.Pow(t.Lambda, -1/t.R))
	bytes := 0
	for k, c := range []*cloud.Cloud{t.X, t.Y} {
		found.ends[k] = c.Runs(side, mostCells)
		if found.ends[k] == nil {
			return nil
		}
		found.alone[k] = inShortRuns(found.ends[k])
		bytes += c.N*(pointBytes+8*c.Dim) + found.cellCount(k)*(nodeBytes+8*c.Dim)
	}
	if int64(bytes) > t.MaxMemory {
		return nil
	}
	return &found
}

// inShortRuns marks the points of the runs that are too short for a cell.
func inShortRuns(ends []int32) []bool {
	alone := make([]bool, ends[len(ends)-1])
	var lo int32
	for _, hi := range ends {
		for i := lo; i < hi; i++ {
			alone[i] = hi-lo < fewestTogether
		}
		lo = hi
	}
	return alone
}

// cellCount returns how many cells a side has: one for each point that is alone, and one for the rest of each run.
func (t *Tree) cellCount(side int) (count int) {
	var lo int32
	for _, hi := range t.ends[side] {
		singles := 0
		for _, alone := range t.alone[side][lo:hi] {
			if alone {
				singles++
			}
		}
		count += min(singles+1, int(hi-lo))
		lo = hi
	}
	return count
}

// Pairs returns how many pairs of cells the tree must look at, which is what its time goes with.
// Each cell that joins is compared with those of the other side, and is chosen from those of both.
func (t *Tree) Pairs() float64 {
	half := float64(t.cellCount(0)+t.cellCount(1)) / 2
	return half * half
}

// Nats returns the bound for the last sweep of a problem. It improves the tree until the bound is
// below enough, while each step of that looks at no more than so many pairs.
func (t *Tree) Nats(ctx context.Context, problem *dual.Problem, enough, pairs float64) (float64, error) {
	p := newPlan(problem)
	worstPrice := p.worstPrice(problem.ToX.Diameter)
	t.alone[0][0] = true // the root has no parent to share its misfit with
	best := math.Inf(1)
	for range rounds {
		nodes, edges, err := t.build(ctx, p, problem, pairs)
		if err != nil {
			return 0, err
		}
		p.price(nodes, edges, worstPrice)
		nats := 0.0
		for _, e := range edges {
			nats += e.nats
		}
		if nats < best {
			best = nats
		}
		if best <= enough {
			break
		}
		refined := t.singleOut(ctx, p, nodes, edges, enough, pairs)
		if !refined || t.Pairs() > pairs {
			break
		}
	}
	return best, ctx.Err()
}

// build spans the present cells, and finds the flow on the edge above each.
func (t *Tree) build(ctx context.Context, p *plan, problem *dual.Problem, pairs float64) ([]node, []edge, error) {
	if err := t.recountSingles(ctx, p, pairs); err != nil {
		return nil, nil, err
	}
	var cells [2][]cell
	for side := range cells {
		cells[side] = p.cells(side, t.ends[side], t.alone[side])
	}
	nodes, err := p.span(ctx, cells)
	if err != nil {
		return nil, nil, err
	}
	edges := p.flows(nodes)
	return nodes, edges, p.measureBridges(ctx, problem, nodes, edges)
}

// recountSingles recounts the marginals of the points that stand alone, if that takes no more than so many pairs.
func (t *Tree) recountSingles(ctx context.Context, p *plan, pairs float64) error {
	var singles [2][]int32
	for side, s := range p.sides {
		for i, alone := range t.alone[side] {
			if alone && s.doubt[i] > 0 {
				singles[side] = append(singles[side], int32(i))
			}
		}
		pairs -= float64(len(singles[side])) * float64(len(t.alone[1-side])) / 2
	}
	if pairs < 0 {
		return nil
	}
	for side := range singles {
		if err := p.recount(ctx, side, singles[side]); err != nil {
			return err
		}
	}
	return nil
}

// worstPrice bounds the nats for each unit of mass that is left misplaced at both ends of an edge.
// Mending either takes a unit from some entries, and adds it to others, of which none is below the least entry.
func (p *plan) worstPrice(diameter float64) float64 {
	leastEntry := slices.Min(p.sides[0].logScale) + slices.Min(p.sides[1].logScale) - p.lambda*p.r.Raise(diameter)
	return 2 * (1 + math.Ln2 + max(-leastEntry, 0))
}
