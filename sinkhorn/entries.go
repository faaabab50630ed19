package sinkhorn

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/tree"
)

// Entries visits the entries of at least threshold, in no particular order, until visit fails.
// They need not fit in the memory budget together.
func (p *Plan) Entries(ctx context.Context, threshold float64, visit func(i, j int, mass float64) error) error {
	if err := job.Context(ctx); err != nil {
		return err
	}
	if !(threshold > 0) {
		return errors.New("the threshold must be positive")
	}
	x, y := p.rows, p.columns
	floors := p.floors(threshold)
	weights := y.logWeights()
	xs, ys := x.members(), y.members()
	// The rows are listed in batches, which shrink until their entries fit in the budget.
	batch := x.N
	for first := 0; first < x.N; {
		last := min(first+batch, x.N)
		entries, places, err := p.list(ctx, first, last, weights, floors)
		if errors.Is(err, memory.ErrBudget) && batch > 1 {
			batch = (batch + 3) / 4
			continue
		}
		if err != nil {
			return err
		}
		for k, at := range places {
			for _, column := range entries.Source[entries.Start[at]:entries.Start[at+1]] {
				if err := ctx.Err(); err != nil {
					return err
				}
				if err := p.visitMerged(xs[first+k], ys[column], threshold, visit); err != nil {
					return err
				}
			}
		}
		first = last
	}
	return nil
}

// floors returns, for each sorted row, the exponent of a log-sum's term at which an entry has the threshold's mass.
func (p *Plan) floors(threshold float64) []float64 {
	const margin = 1e-6 // for rounding. Each listed entry is compared with the threshold again.
	x, y := p.rows, p.columns
	floors := x.logWeights()
	for i, logWeight := range floors {
		logScale := logWeight + p.offset + math.Log(x.Mass) + math.Log(y.Mass)
		floors[i] = math.Log(threshold) - margin - logScale
	}
	return floors
}

// list returns the entries above their floors in the sorted rows first to last − 1, and each row's place among them.
func (p *Plan) list(ctx context.Context, first, last int, weights, floors []float64) (*sum.Entries, []int32, error) {
	x := p.rows
	coords := make([]float64, 0, (last-first)*x.Dim)
	for i := first; i < last; i++ {
		for a := range x.Dim {
			coords = append(coords, x.Axis(a)[i])
		}
	}
	rows, err := tree.New(ctx, p.Threads, x.Dim, coords, nil)
	if err != nil {
		return nil, nil, err
	}
	own := make([]float64, rows.N)
	for k, at := range rows.Index {
		own[at] = floors[first+k]
	}
	op := p.operator(p.columns.Tree, rows)
	defer op.Close()
	entries, err := op.List(ctx, weights, own, 0)
	return entries, rows.Index, err
}

// visitMerged visits the entries between the input points at two positions.
// They come heaviest first, so the first miss ends a row, and a miss in the first column ends all.
func (p *Plan) visitMerged(rows, columns []int32, threshold float64, visit func(i, j int, mass float64) error) error {
	for _, i := range rows {
		for k, j := range columns {
			mass := p.at(int(i), int(j))
			if mass < threshold && k == 0 {
				return nil
			}
			if mass < threshold {
				break
			}
			if err := visit(int(i), int(j), mass); err != nil {
				return err
			}
		}
	}
	return nil
}

// members lists the input points at each sorted position, the heaviest first.
func (s *side) members() [][]int32 {
	weights := s.Input.Weights()
	members := make([][]int32, s.N)
	s.EachKept(func(i int, at int32) { members[at] = append(members[at], int32(i)) })
	for _, points := range members {
		slices.SortFunc(points, func(a, b int32) int { return cmp.Compare(weights[b], weights[a]) })
	}
	return members
}
