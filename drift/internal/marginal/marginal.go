// Package marginal tests each column of a batch against the reference's, and says how it has changed.
//
// A column's cells are sorted into bins (bins.go), whose counts give the evidence of a change (evidence.go).
// Each column's evidence is compared with the most that any column has when the rows are permuted. That is Westfall
// and Young's correction for their number, and it is exact however the columns depend on each other.
package marginal

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/drift/internal/column"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/subset"
)

// Pair is one column of both tables.
type Pair struct {
	Kind             column.Kind
	Reference, Batch *column.Profile
}

// Result is the test of one column.
type Result struct {
	// PValue is corrected for the number of columns.
	PValue float64
	// Evidence orders columns whose p-values are equal. It is finite.
	Evidence float64

	pair    Pair
	witness *witness
	counts  []int32 // of the smaller table
}

// pool is the binned rows of both tables.
type pool struct {
	witnesses []*witness
	bins      []uint8 // row by row
	stride    int     // the most bins of a column
}

// Bytes returns the memory of a test of so many pooled rows.
func Bytes(rows, columns, threads int) float64 {
	return float64(rows)*float64(2*columns+8+4*threads) + float64(columns)*mostBins*float64(100+4*threads)
}

// Test tests columns of equally many rows.
func Test(ctx context.Context, threads int, pairs []Pair, permutations int, seed uint64) ([]Result, error) {
	n, m := len(pairs[0].Reference.Level), len(pairs[0].Batch.Level)
	p, err := newPool(ctx, threads, pairs, newMargins(n+m, min(n, m)))
	if err != nil {
		return nil, err
	}
	// The counts of either table tell those of the other, and the smaller is quicker to count.
	first := n
	if n < m {
		first = 0
	}
	observed := make([]int32, min(n, m))
	for i := range observed {
		observed[i] = int32(first + i)
	}
	own := p.newCounter(n + m)
	own.count(observed)

	largest := make([]float64, permutations)
	counters := make([]*counter, threads)
	err = par.For(ctx, threads, permutations, func(worker, k int) error {
		if counters[worker] == nil {
			counters[worker] = p.newCounter(n + m)
		}
		c := counters[worker]
		c.count(c.drawer.Members(seed, k, len(observed)))
		for col := range pairs {
			largest[k] = max(largest[k], c.evidence(col))
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	slices.Sort(largest)
	results := make([]Result, len(pairs))
	for col, pair := range pairs {
		const tieMargin = 1e-9 // mirrored counts have the same evidence, but for rounding
		evidence := math.Max(0, own.evidence(col))
		below, _ := slices.BinarySearch(largest, evidence*(1-tieMargin)-tieMargin)
		pValue := float64(1+permutations-below) / float64(1+permutations)
		results[col] = Result{pValue, evidence, pair, p.witnesses[col], own.of(col)}
	}
	return results, nil
}

func newPool(ctx context.Context, threads int, pairs []Pair, m *margins) (*pool, error) {
	p := &pool{witnesses: make([]*witness, len(pairs)), bins: make([]uint8, m.pool*len(pairs))}
	byColumn := make([][]uint8, len(pairs))
	err := par.For(ctx, threads, len(pairs), func(_, col int) error {
		var b *binning
		b, byColumn[col] = newBinning(pairs[col])
		p.witnesses[col] = newWitness(b, m)
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, w := range p.witnesses {
		p.stride = max(p.stride, len(w.sizes))
	}
	par.Range(threads, m.pool, func(lo, hi int) {
		for col, bins := range byColumn {
			for row := lo; row < hi; row++ {
				p.bins[row*len(pairs)+col] = bins[row]
			}
		}
	})
	return p, nil
}

// counter counts the rows of one sample at a time, in each bin of each column.
type counter struct {
	*pool
	drawer *subset.Drawer
	counts []int32
	room   []int
}

func (p *pool) newCounter(rows int) *counter {
	return &counter{p, subset.NewDrawer(rows), make([]int32, len(p.witnesses)*p.stride), make([]int, p.stride+1)}
}

func (c *counter) count(rows []int32) {
	clear(c.counts)
	counts, width, stride := c.counts, len(c.witnesses), c.stride
	for _, row := range rows {
		for col, bin := range c.bins[int(row)*width:][:width] {
			counts[col*stride+int(bin)]++
		}
	}
}

func (c *counter) of(col int) []int32 { return c.counts[col*c.stride:][:c.stride] }

func (c *counter) evidence(col int) float64 { return c.witnesses[col].evidence(c.of(col), c.room) }
