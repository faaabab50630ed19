package pairwise

import (
	"context"
	"errors"
	"slices"
	"unsafe"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/lanes"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/measure"
)

// Matrix returns the metric between every two measures. It is symmetric, with 0 on the diagonal.
//
// It checks all measures before the work, and a fault in one is a [MeasureError]. If some pairs
// do not converge, it returns all entries and an error that wraps ErrNotConverged.
func Matrix(ctx context.Context, source Source, metric Metric, settings *Settings) ([][]Entry, error) {
	t, err := newTask(ctx, source, metric, settings)
	if err != nil {
		return nil, err
	}
	first, err := read(ctx, source, 0, nil)
	if err != nil {
		return nil, err
	}
	m := &matrix{task: t, source: source}
	n := source.Len()
	if m.census, err = t.survey(ctx, source, first); err != nil {
		return nil, err
	}
	m.pairBytes = m.metric.needs(t, m.largest, m.largest)
	if err := m.o.Require("the matrix", need.Table(n*n, m.pairBytes, m.largest, m.largest).Total()); err != nil {
		return nil, err
	}
	if m.table, err = m.newTable(n, n); err != nil {
		return nil, err
	}
	m.mirrored = true
	m.pairs = n * (n - 1) / 2
	for i, size := range m.sizes {
		m.rows[i][i].Converged = true
		m.work += float64(n-1) * float64(size.Points)
	}
	if err := m.fill(ctx); err != nil {
		return nil, err
	}
	return m.rows, m.failure()
}

// matrix is the work of Matrix.
type matrix struct {
	task
	census
	*table
	source    Source
	pairBytes float64 // the least budget for any one pair
}

// block is measures that are in memory together.
type block struct {
	indices []int
	bytes   float64
	held    []prepared // nil while they are not
}

// fill holds each block in turn, and compares it with itself and with each later one.
func (m *matrix) fill(ctx context.Context) error {
	blocks, err := m.divide()
	if err != nil {
		return err
	}
	for k, rows := range blocks {
		if rows.held, err = m.hold(ctx, rows.indices); err != nil {
			return err
		}
		if err := m.compare(ctx, rows, block{}); err != nil {
			return err
		}
		for _, columns := range blocks[k+1:] {
			if columns.held, err = m.hold(ctx, columns.indices); err != nil {
				return err
			}
			if err := m.compare(ctx, rows, columns); err != nil {
				return err
			}
		}
	}
	return nil
}

// heldShare is the part of the budget for the measures in memory. The rest is for the work on them.
const heldShare = 0.4

// divide makes one block of all measures if they fit, and else blocks of which two do. It takes their memory
// from the budget. The largest measures come first: a pair that is too large then fails at once, and no core
// is left with a long one at the end.
func (m *matrix) divide() (blocks []block, err error) {
	order := make([]int, len(m.sizes))
	var total float64
	for i, size := range m.sizes {
		order[i] = i
		total += need.Prepared(size)
	}
	if _, together := m.metric.(MMD); !together {
		slices.SortStableFunc(order, func(i, j int) int { return m.sizes[j].Points - m.sizes[i].Points })
	}
	// The table is already out of the budget, but not the list of pairs that comes with it.
	listBytes := (need.EntryBytes - float64(unsafe.Sizeof(Entry{}))) * float64(len(order)*len(order))
	spare := float64(m.o.MaxMemory) - listBytes - m.pairBytes
	room := min(heldShare*float64(m.o.MaxMemory), spare/need.WithCopies)
	if total > room { // two blocks must then share the room
		room /= 2
	}
	blocks = m.pack(order, room)
	m.o, err = m.o.Spend("holding two measures", twoLargest(blocks))
	return blocks, err
}

// pack puts the measures, in that order, into blocks of at most room bytes. A larger measure is a block by itself.
func (m *matrix) pack(order []int, room float64) []block {
	var blocks []block
	for _, i := range order {
		bytes := need.Prepared(m.sizes[i])
		fits := len(blocks) > 0 && blocks[len(blocks)-1].bytes+bytes <= room
		if !fits {
			blocks = append(blocks, block{})
		}
		last := &blocks[len(blocks)-1]
		last.indices = append(last.indices, i)
		last.bytes += bytes
	}
	return blocks
}

// twoLargest returns the bytes of the two largest blocks together, or of the only one.
func twoLargest(blocks []block) float64 {
	var largest, second float64
	for _, b := range blocks {
		second = max(second, min(largest, b.bytes))
		largest = max(largest, b.bytes)
	}
	return largest + second
}

// split returns how many of so many problems on the measures run at once, and the task of each.
func (m *matrix) split(problems int, indices ...[]int) (int, task) {
	largest := 0
	for _, i := range slices.Concat(indices...) {
		largest = max(largest, m.sizes[i].Points)
	}
	count, each := lanes.Split(m.o, problems, 2*largest, m.largest.Dim, m.pairBytes)
	return count, m.with(each)
}

func (m *matrix) hold(ctx context.Context, indices []int) ([]prepared, error) {
	held := make([]prepared, len(indices))
	count, each := m.split(len(indices), indices)
	return held, par.For(ctx, count, len(indices), func(_, k int) error {
		next, err := read(ctx, m.source, indices[k], nil)
		if err != nil {
			return err
		}
		held[k].Measure = next
		if _, ok := m.metric.(transport); ok {
			held[k], err = each.prepare(ctx, next)
		}
		return job.Blame(ctx, err, indices[k])
	})
}

// compare takes the pairs between two blocks, or those within the first if the second is empty.
func (m *matrix) compare(ctx context.Context, rows, columns block) error {
	if mmd, ok := m.metric.(MMD); ok {
		return m.bySpectra(ctx, mmd, rows, columns)
	}
	within := columns.held == nil
	pairs := len(rows.held) * len(columns.held)
	if within {
		columns = rows
		pairs = len(rows.held) * (len(rows.held) - 1) / 2
	}
	count, each := m.split(pairs, rows.indices, columns.indices)
	return par.For(ctx, count, len(rows.held)*len(columns.held), func(_, k int) error {
		row := k / len(columns.held)
		column := k % len(columns.held)
		if within && row >= column {
			return nil
		}
		i, j := rows.indices[row], columns.indices[column]
		a, b := rows.held[row], columns.held[column]
		if i > j { // so that a pair's bits do not depend on the blocks
			i, j = j, i
			a, b = b, a
		}
		e, err := each.transport(ctx, a, b)
		if err == nil {
			m.set(i, j, e, a.Len()+b.Len())
		}
		return job.Blame(ctx, err, i, j)
	})
}

// bySpectra is compare for the MMD, whose measures share a basis. Between
// two blocks it takes the pairs within each again, which cost little beside the transforms.
func (m *matrix) bySpectra(ctx context.Context, mmd MMD, rows, columns block) error {
	indices := slices.Concat(rows.indices, columns.indices)
	var measures []*measure.Measure
	for _, p := range slices.Concat(rows.held, columns.held) {
		measures = append(measures, p.Measure)
	}
	err := discrepancy.Pairs(ctx, measures, mmd.Kernel, mmd.settings(m.task), func(a, b int, r discrepancy.Result) {
		within := columns.held == nil
		between := a < len(rows.held) && b >= len(rows.held)
		if within || between {
			e, _ := fromMMD(&r, nil)
			m.set(indices[a], indices[b], e, measures[a].Len()+measures[b].Len())
		}
	})
	if refusal, ok := errors.AsType[*memory.Refusal](err); ok { // only slices of a very narrow kernel come to this
		return m.o.Require(refusal.What, refusal.Need/(1-heldShare))
	}
	if errors.Is(err, ErrNotConverged) { // the entries say so, and the other blocks are still to come
		return nil
	}
	if e, ok := errors.AsType[*MeasureError](err); ok {
		for k, local := range e.Indices {
			e.Indices[k] = indices[local]
		}
	}
	return err
}
