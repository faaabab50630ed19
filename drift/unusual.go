package drift

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/drift/internal/column"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/measure"
)

const (
	mostUnusual = 10
	// A batch of more than shortlist rows is first ranked against roughRows of the reference.
	shortlist, roughRows = 2000, 1000
	// rankedAtOnce bounds the memory for a large batch.
	rankedAtOnce = 20_000
	// densityTol is the error of a log-density. Rows closer than that are equally unusual.
	densityTol = 1e-3
	// standsOut is the number of spreads from which a cell beyond the reference's range is named.
	standsOut = 5
)

// density is a kernel estimate of the reference's, from some of its points.
type density struct {
	sources    *tree.Tree
	logWeights []float64
}

func (s *space) newDensity(ctx context.Context, rows int) (*density, error) {
	dim := s.points.Dim()
	sources, err := tree.New(ctx, s.options.Threads, dim, s.points.Coords()[:rows*dim], nil)
	if err != nil {
		return nil, err
	}
	d := &density{sources, make([]float64, sources.N)}
	sources.GatherLogs(s.options.Threads, d.logWeights, make([]float64, rows))
	return d, nil
}

// unusual returns the rows where the reference's density is least, under a Gauss kernel of some scale.
func (s *space) unusual(ctx context.Context, b *batch, scale float64) (found []Row, err error) {
	rows := upTo(b.rows)
	if len(rows) > shortlist {
		if rows, err = s.leastDense(ctx, s.rough, b, rows, scale); err != nil {
			return nil, err
		}
		rows = rows[:shortlist]
	}
	if rows, err = s.leastDense(ctx, s.dense, b, rows, scale); err != nil {
		return nil, err
	}
	for _, row := range rows[:min(len(rows), mostUnusual)] {
		found = append(found, b.describe(row))
	}
	return found, nil
}

// leastDense sorts some rows of a batch by a density.
func (s *space) leastDense(ctx context.Context, d *density, b *batch, rows []int, scale float64) ([]int, error) {
	logs := make([]float64, b.rows)
	for some := range slices.Chunk(rows, rankedAtOnce) {
		points, err := measure.New(b.Dim(), b.PointsToRank(some), nil)
		if err != nil {
			return nil, err
		}
		found, err := s.logDensity(ctx, d, points, scale)
		if err != nil {
			return nil, err
		}
		for k, row := range some {
			logs[row] = found[k]
		}
	}
	slices.SortFunc(rows, func(i, j int) int { return cmp.Or(cmp.Compare(logs[i], logs[j]), i-j) })
	return rows, nil
}

// logDensity takes the log form of the sum, in which far rows keep their order.
func (s *space) logDensity(ctx context.Context, d *density, at *measure.Measure, scale float64) ([]float64, error) {
	threads := s.options.Threads
	_, diameter, err := job.Pair(s.points, at)
	if err != nil {
		return nil, err
	}
	targets, err := tree.New(ctx, threads, at.Dim(), at.Coords(), nil)
	if err != nil {
		return nil, err
	}
	op := sum.NewLog(sum.Spec{
		Sources: d.sources, Targets: targets, Diameter: diameter, Lambda: 1 / (scale * scale), R: 2, Options: s.options,
	})
	defer op.Close()
	sorted := make([]float64, targets.N)
	if err := op.LogSum(ctx, sum.Results{Sums: sorted}, d.logWeights, densityTol); err != nil {
		return nil, err
	}
	logs := make([]float64, at.Len())
	targets.Scatter(threads, logs, sorted, 1)
	return logs, nil
}

// describe names the cell of a row that stands out most, if any does.
func (b *batch) describe(row int) Row {
	found, farthest := Row{Index: row}, float64(standsOut)
	for k, cells := range b.Cells {
		stands := b.Columns[k].Stands(cells, row)
		if stands < farthest {
			continue
		}
		farthest = stands
		found.Column, found.Cell = b.fields[k].name, ""
		if cells.Labels != nil {
			found.Cell = cells.Labels[row]
		} else if x := cells.Numbers[row]; !math.IsNaN(x) {
			found.Cell = column.Figure(x)
		}
	}
	return found
}
