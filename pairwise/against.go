package pairwise

import (
	"context"
	"fmt"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/lanes"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/measure"
)

// Against returns the metric between a reference and each measure of a source, of
// which it holds only those that it is working on. Its errors are as those of [Matrix].
//
// For the MMD in up to three dimensions, a comparison takes time by the batch's size alone. Transport
// has to visit the reference's points for each batch, and is spared sorting it and solving it against itself.
// For batches that are yet to come, see discrepancy.NewReference and massdist.Prepare.
func Against(
	ctx context.Context, reference *measure.Measure, source Source, metric Metric, settings *Settings,
) ([]Entry, error) {
	t, err := newTask(ctx, source, metric, settings)
	if err != nil {
		return nil, err
	}
	_, _, err = job.Pair(reference, reference)
	if err == nil {
		err = t.metric.admit(ctx, t, reference, reference)
	}
	if err != nil {
		return nil, fmt.Errorf("the reference: %w", err)
	}
	c, err := t.survey(ctx, source, reference)
	if err != nil {
		return nil, err
	}
	own := t.metric.size(reference)
	pairBytes := t.metric.needs(t, own, c.largest)
	// The MMD's lanes share one budget, and its reference is sorted beside the copy that a pair may pool.
	laneBytes, sharedBytes := pairBytes, 0.0
	if _, ok := t.metric.(MMD); ok {
		laneBytes, sharedBytes = 0, pairBytes+need.Prepared(own)
	}
	least := need.Table(source.Len(), laneBytes+sharedBytes, own, c.largest)
	if err := t.o.Require("comparing with the reference", least.Total()); err != nil {
		return nil, err
	}
	tab, err := t.newTable(1, source.Len())
	if err != nil {
		return nil, err
	}
	visited := reference.Len() // the reference's points that each pair takes time for
	if _, ok := t.metric.(MMD); ok && own.Dim <= 3 {
		visited = 0
	}
	tab.pairs = source.Len()
	for _, size := range c.sizes {
		tab.work += float64(visited + size.Points)
	}
	if t.o, err = t.o.Spend("holding the reference", need.Prepared(own)); err != nil {
		return nil, err
	}
	batchBytes := need.Prepared(c.largest)
	forLanes := t.o
	forLanes.MaxMemory -= int64(sharedBytes)
	count, _ := lanes.Split(forLanes, source.Len(), visited+c.largest.Points, own.Dim, laneBytes+batchBytes)
	if t.o, err = t.o.Spend("holding the batches", float64(count)*batchBytes); err != nil {
		return nil, err
	}
	each := lanes.Each(t.o, count)
	compare, err := t.against(ctx, reference, each)
	if err != nil {
		return nil, err
	}
	if err := par.For(ctx, count, source.Len(), func(_, j int) error {
		batch, err := read(ctx, source, j, reference)
		if err != nil {
			return err
		}
		e, err := compare(batch)
		if err == nil {
			tab.set(0, j, e, visited+batch.Len())
		}
		return job.Blame(ctx, err, j)
	}); err != nil {
		return nil, err
	}
	return tab.rows[0], tab.failure()
}

// comparison is the metric between a reference and one batch.
type comparison func(batch *measure.Measure) (Entry, error)

// against prepares a reference. Goroutines may share the comparison that it returns, each within those options.
func (t task) against(ctx context.Context, reference *measure.Measure, each job.Options) (comparison, error) {
	if mmd, ok := t.metric.(MMD); ok {
		spectral, err := discrepancy.NewReference(ctx, reference, mmd.Kernel, mmd.settings(t))
		return func(batch *measure.Measure) (Entry, error) { return fromMMD(spectral.MMD(ctx, batch)) }, err
	}
	a, err := t.prepare(ctx, reference)
	lane := t.with(each)
	return func(batch *measure.Measure) (Entry, error) {
		b, err := lane.prepare(ctx, batch)
		if err != nil {
			return Entry{}, err
		}
		return lane.transport(ctx, a, b)
	}, err
}
