package drift

import (
	"context"
	"slices"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/drift/internal/encode"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/subset"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/measure"
)

// space is the reference's rows as points, by the columns that a batch has.
type space struct {
	fields       []*field
	options      job.Options
	points       *measure.Measure // in random order
	scales       *discrepancy.Multiscale
	dense, rough *density
}

const (
	// spaceRows is the most rows of a reference that become points. Rows rarer than that are unusual anyway.
	spaceRows = 50_000
	// keptSpaces is how many sets of columns stay prepared: all of them, and those of batches that lack a label.
	keptSpaces = 2
)

// spaceBytes bounds the memory of the spaces, and of one batch in them.
func spaceBytes(dim, reference, batch, permutations int) float64 {
	const copies = 5 // encoded, in a measure, in a tree, packed for the sums, and spare
	points := min(reference, spaceRows) + min(batch, rankedAtOnce)
	const mostScales = 12
	one := copies*tree.Bytes(dim, points) + sum.OctaveBytes(dim, reference, batch, permutations, mostScales)
	return one + (keptSpaces-1)*2*tree.Bytes(dim, min(reference, spaceRows))
}

// spaceOf returns the space of some fields. It is prepared when a batch first needs it.
func (r *Reference) spaceOf(ctx context.Context, fields []*field) (*space, error) {
	r.lock.Lock()
	defer r.lock.Unlock()
	for _, s := range r.spaces {
		if slices.Equal(s.fields, fields) {
			return s, nil
		}
	}
	s, err := r.newSpace(ctx, fields)
	if err != nil {
		return nil, err
	}
	r.spaces = slices.Insert(r.spaces[:min(len(r.spaces), keptSpaces-1)], 0, s)
	return s, nil
}

func (r *Reference) newSpace(ctx context.Context, fields []*field) (s *space, err error) {
	var table encode.Table
	for _, f := range fields {
		table.Columns = append(table.Columns, f.encoding)
		table.Cells = append(table.Cells, f.cells)
	}
	s = &space{fields: fields, options: r.budget}
	if s.points, err = sampleOf(table, r.rows, spaceRows, r.options.Seed); err != nil {
		return nil, err
	}
	settings := &discrepancy.Settings{Threads: r.budget.Threads, MaxMemory: r.budget.MaxMemory, Seed: r.options.Seed}
	if s.scales, err = discrepancy.NewMultiscale(s.points, settings); err != nil {
		return nil, err
	}
	if s.dense, err = s.newDensity(ctx, s.points.Len()); err != nil {
		return nil, err
	}
	s.rough, err = s.newDensity(ctx, min(s.points.Len(), roughRows))
	return s, err
}

// sampleOf returns up to so many of a table's rows, in random order, as points.
func sampleOf(table encode.Table, rows, most int, seed uint64) (*measure.Measure, error) {
	chosen := subset.Shuffled(seed, rows)[:min(rows, most)]
	return measure.New(table.Dim(), table.Points(chosen), nil)
}

// test is that of the rows as wholes.
func (s *space) test(ctx context.Context, b *batch, o Options) (*discrepancy.MultiscaleResult, error) {
	points, err := sampleOf(b.Table, b.rows, sum.OctavePool, o.Seed)
	if err != nil {
		return nil, err
	}
	return s.scales.Test(ctx, points, o.Permutations, o.Seed)
}
