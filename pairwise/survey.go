package pairwise

import (
	"context"
	"slices"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/lanes"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/measure"
)

// read returns a measure of the source that can be compared with first, which may be nil.
func read(ctx context.Context, source Source, i int, first *measure.Measure) (*measure.Measure, error) {
	m, err := source.Measure(ctx, i)
	if first == nil {
		first = m
	}
	if err == nil {
		_, _, err = job.Pair(first, m)
	}
	return m, job.Blame(ctx, err, i)
}

// census is the sizes of a source's measures.
type census struct {
	sizes   []need.Cloud
	largest need.Cloud
}

// survey checks every measure against first, so that bad input ends the work before it begins.
// The error is that of the earliest bad measure.
func (t task) survey(ctx context.Context, source Source, first *measure.Measure) (census, error) {
	c := census{sizes: make([]need.Cloud, source.Len())}
	faults := make([]error, source.Len())
	readers, _ := lanes.Split(t.o, source.Len(), first.Len(), first.Dim(), 0)
	// Tasks start in order, so all before a bad one are finished too.
	err := par.For(ctx, readers, source.Len(), func(_, i int) error {
		m, err := read(ctx, source, i, first)
		if err == nil {
			c.sizes[i] = t.metric.size(m)
			err = job.Blame(ctx, t.metric.admit(ctx, t, first, m), i)
		}
		faults[i] = err
		return err
	})
	if i := slices.IndexFunc(faults, func(err error) bool { return err != nil }); i >= 0 {
		err = faults[i]
	}
	c.largest = need.Largest(c.sizes...)
	return c, err
}
