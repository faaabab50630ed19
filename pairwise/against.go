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

// Against returns the metric between a reference and each measure of a source, here called a batch.
// It holds only the batches that it is working on. Its errors are as those of [Matrix].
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
	if err := t.checkReference(ctx, reference); err != nil {
		return nil, fmt.Errorf("the reference: %w", err)
	}
	batches, err := t.survey(ctx, source, reference)
	if err != nil {
		return nil, err
	}
	costs := t.costsAgainst(reference, batches.largest)
	least := need.Table(source.Len(), costs.laneBytes+costs.sharedBytes, costs.reference, batches.largest)
	if err := t.o.Require("comparing with the reference", least.Total()); err != nil {
		return nil, err
	}
	results, err := t.newTable(1, source.Len())
	if err != nil {
		return nil, err
	}
	results.pairs = source.Len()
	for _, size := range batches.sizes {
		results.work += float64(costs.visited + size.Points)
	}
	laneCount, err := t.reserveLanes(costs, batches)
	if err != nil {
		return nil, err
	}
	compare, err := t.against(ctx, reference, lanes.Each(t.o, laneCount))
	if err != nil {
		return nil, err
	}
	err = par.For(ctx, laneCount, source.Len(), func(_, j int) error {
		batch, err := read(ctx, source, j, reference)
		if err != nil {
			return err
		}
		entry, err := compare(batch)
		if err != nil {
			return job.Blame(ctx, err, j)
		}
		results.set(0, j, entry, costs.visited+batch.Len())
		return nil
	})
	if err != nil {
		return nil, err
	}
	return results.rows[0], results.failure()
}

// checkReference refuses a reference that the metric could compare with nothing.
func (t task) checkReference(ctx context.Context, reference *measure.Measure) error {
	if _, _, err := job.Pair(reference, reference); err != nil {
		return err
	}
	return t.metric.admit(ctx, t, reference, reference)
}

// referenceCosts are the memory and the time that comparisons with one reference take.
// A lane is one of the comparisons that run at once.
type referenceCosts struct {
	reference   need.Cloud
	laneBytes   float64 // for the work in each lane
	sharedBytes float64 // for work that all the lanes share
	visited     int     // how many of the reference's points each comparison takes time for
}

func (t task) costsAgainst(reference *measure.Measure, largestBatch need.Cloud) referenceCosts {
	costs := referenceCosts{reference: t.metric.size(reference), visited: reference.Len()}
	pairBytes := t.metric.needs(t, costs.reference, largestBatch)
	if _, isMMD := t.metric.(MMD); !isMMD {
		costs.laneBytes = pairBytes
		return costs
	}
	// The MMD's lanes share one budget, and its reference is sorted beside the copy that a pair may pool.
	costs.sharedBytes = pairBytes + need.Prepared(costs.reference)
	hasSpectrum := reference.Dim() <= 3 // which then stands for the reference's points
	if hasSpectrum {
		costs.visited = 0
	}
	return costs
}

// reserveLanes returns how many comparisons run at once. It takes the memory of the reference,
// and of a batch for each lane, from the task's budget.
func (t *task) reserveLanes(costs referenceCosts, batches census) (count int, err error) {
	t.o, err = t.o.Spend("holding the reference", need.Prepared(costs.reference))
	if err != nil {
		return 0, err
	}
	batchBytes := need.Prepared(batches.largest)
	forLanes := t.o
	forLanes.MaxMemory -= int64(costs.sharedBytes)
	points := costs.visited + batches.largest.Points
	count, _ = lanes.Split(forLanes, len(batches.sizes), points, costs.reference.Dim, costs.laneBytes+batchBytes)
	t.o, err = t.o.Spend("holding the batches", float64(count)*batchBytes)
	return count, err
}

// comparison is the metric between a reference and one batch.
type comparison func(batch *measure.Measure) (Entry, error)

// against prepares a reference. Goroutines may share the comparison that it returns, each within those options.
func (t task) against(ctx context.Context, reference *measure.Measure, each job.Options) (comparison, error) {
	if mmd, ok := t.metric.(MMD); ok {
		spectral, err := discrepancy.NewReference(ctx, reference, mmd.Kernel, mmd.settings(t))
		if err != nil {
			return nil, err
		}
		return func(batch *measure.Measure) (Entry, error) { return fromMMD(spectral.MMD(ctx, batch)) }, nil
	}
	a, err := t.prepare(ctx, reference)
	if err != nil {
		return nil, err
	}
	lane := t.with(each)
	return func(batch *measure.Measure) (Entry, error) {
		b, err := lane.prepare(ctx, batch)
		if err != nil {
			return Entry{}, err
		}
		return lane.transport(ctx, a, b)
	}, nil
}
