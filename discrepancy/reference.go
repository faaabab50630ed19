package discrepancy

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

// Reference is a measure that is prepared to be compared with many others. Goroutines may share it.
//
// In up to three dimensions a comparison takes time by the batch's size, not
// the reference's, except for the few far points of either, which are summed exactly.
// Above that it takes the sizes' product, and spares the reference's sum with itself.
type Reference struct {
	problem
	cloud cloud

	workspaces sync.Pool // of *sum.Workspace, whose plans have finalizers

	mutex        sync.Mutex     // guards the list below
	preparations []*preparation // the one used last comes last
}

// preparation is the reference's summary for one class of batches.
type preparation struct {
	class batchClass
	lock  chan struct{} // is held while the fields below are set; a channel, so that waiting honours a context

	ready    bool
	comparer *sum.Comparer // nil if such batches are better pooled
	summary  *summary
}

// batchClass follows from a batch alone, so no result depends on which batches came before.
type batchClass struct {
	size    int // the batch has about 4^size points
	margin  int // 0 for the box that suits the reference itself; else that box, widened as by [widened]
	tighter int // the comparer's tolerance is its first guess over tolStep^tighter
}

const (
	// mostPreparations are kept, each within that share of half the budget.
	mostPreparations = 8
	// mostMargin is where a basis would be mostly empty space.
	mostMargin = 13
	// nearMargin is as far as a basis is widened for the sake of a few points: by its own side.
	nearMargin = 4
	// mostOutliers of a batch are summed exactly against the reference, which is still quicker than sorting that anew.
	mostOutliers = 64
	// outlierShare is the most of a batch that counts as outliers. More than that is a drift, and likely to recur.
	outlierShare = 1.0 / 16
	// tailSlack is how many times heavier than the reference's a batch's tails may be, and still share its basis.
	tailSlack = 3
	// expectedBatches share the work of a preparation.
	expectedBatches = 100
	// tolStep is the ratio of one class's tolerance to the next. It is large, so that few classes arise.
	tolStep = 100
)

// NewReference sorts the measure. The first batch of each size, and the first
// that drifts far from the reference, complete the preparation for their like.
// Settings.MaxMemory holds for the reference with Settings.Threads comparisons at a time.
func NewReference(
	ctx context.Context, reference *measure.Measure, k kernel.Kernel, settings *Settings,
) (*Reference, error) {
	both, err := newPair(ctx, reference, reference, k, settings)
	if err != nil {
		return nil, err
	}
	r := &Reference{problem: both.problem}
	m := both.mu // without weightless points
	if r.options, err = r.options.Spend("the reference", sum.WeightedBytes(m.Dim(), m.Len())); err != nil {
		return nil, err
	}
	if r.cloud, err = newCloud(ctx, r.options.Threads, m); err != nil {
		return nil, err
	}
	return r, nil
}

// MMD returns what [MMD] would for the reference and the batch, wherever the batch lies.
func (r *Reference) MMD(ctx context.Context, batch *measure.Measure) (*Result, error) {
	if err := job.Context(ctx); err != nil {
		return nil, err
	}
	both, err := r.pair(r.cloud.Measure, batch)
	if err != nil {
		return nil, err
	}
	batch = both.nu
	bytes := need.Pool(batch.Dim(), batch.Len())
	if tree.HasBoxes(batch.Dim()) { // the batch's bulk and tail may get trees of their own
		bytes += sum.WeightedBytes(batch.Dim(), batch.Len())
	}
	if bytes <= float64(r.optionsOfOne().MaxMemory) {
		res, err := r.bySummary(ctx, batch)
		if res != nil || err != nil {
			return res, err
		}
	}
	res, err := both.mmd(ctx)
	if err != nil {
		return nil, err
	}
	return res, r.outcome(res)
}

// optionsOfOne returns the options of one comparison.
func (r *Reference) optionsOfOne() job.Options {
	options := r.options
	options.MaxMemory = max(1, options.MaxMemory/int64(2*options.Threads))
	return options
}

// marginFor returns the least margin by which a basis must be widened to serve a batch. Tails like the reference's
// own, of which the basis leaves out that share, and a few far outliers may stay outside.
// The margin is above mostMargin if the batch lies too far out.
func marginFor(batch *measure.Measure, box *tree.Box, tailShare float64) int {
	outside := func(margin int) float64 { return float64(countOutside(batch, widened(box, batch.Dim(), margin))) }
	points := float64(batch.Len())
	outliers := min(outside(nearMargin), mostOutliers, math.Ceil(outlierShare*points))
	allowed := math.Ceil(tailSlack*tailShare*points) + outliers
	margin := 0
	for margin <= mostMargin && outside(margin) > allowed {
		margin++
	}
	return margin
}

// widened returns a box with 2^margin/16 of its side added all round, or for the margin 0 the box itself.
func widened(box *tree.Box, dim, margin int) *tree.Box {
	if margin == 0 {
		return box
	}
	wide := box.Widened(dim, math.Ldexp(box.Side()/16, margin))
	return &wide
}

// countOutside returns how many of a measure's points lie outside a box.
func countOutside(m *measure.Measure, box *tree.Box) (count int) {
	if bounds := boxOf(m); box.Contains(&bounds) {
		return 0
	}
	for i := range m.Len() {
		var x [3]float64
		copy(x[:], m.Point(i))
		if !box.Contains(&tree.Box{Min: x, Max: x}) {
			count++
		}
	}
	return count
}

// firstPreparation returns the preparation to try first for a batch. It is nil if the batch is better pooled.
func (r *Reference) firstPreparation(
	ctx context.Context, work *sum.Workspace, batch *measure.Measure,
) (*preparation, error) {
	var class batchClass
	if tree.HasBoxes(batch.Dim()) { // otherwise there is no Fourier basis, and one preparation serves all
		class.size = int(math.Round(math.Log2(float64(batch.Len())) / 2))
	}
	prepared, err := r.prepare(ctx, work, class, nil, 0)
	if err != nil || prepared == nil {
		return nil, err
	}
	box, tailShare := prepared.comparer.Bulk()
	if box == nil { // exact sums serve a batch wherever it lies
		return prepared, nil
	}
	class.margin = marginFor(batch, box, tailShare)
	if class.margin > mostMargin {
		return nil, nil
	}
	return r.prepare(ctx, work, class, widened(box, batch.Dim(), class.margin), 0)
}

// bySummary compares a batch with ever tighter summaries of the reference. It returns nil if none meets the tolerance.
func (r *Reference) bySummary(ctx context.Context, batch *measure.Measure) (*Result, error) {
	work, ok := r.workspaces.Get().(*sum.Workspace)
	if !ok {
		work = sum.NewWorkspace(r.options.Threads)
	}
	defer r.workspaces.Put(work)
	prepared, err := r.firstPreparation(ctx, work, batch)
	if err != nil || prepared == nil {
		return nil, err
	}
	sorted, err := newCloud(ctx, r.options.Threads, batch)
	if err != nil {
		return nil, err
	}
	class := prepared.class
	box, _ := prepared.comparer.Bulk() // which a tighter basis must cover too
	for prepared != nil {
		ofBatch, err := summarize(ctx, prepared.comparer, work, sorted)
		if err != nil {
			return nil, err
		}
		res, neededTol, err := r.compare(ctx, prepared.comparer, work, prepared.summary, ofBatch)
		if res != nil || err != nil || neededTol < sum.MinTol {
			return res, err
		}
		tol := prepared.comparer.Tol()
		for ; tol > neededTol; tol /= tolStep {
			class.tighter++
		}
		if prepared, err = r.prepare(ctx, work, class, box, tol); err != nil {
			return nil, err
		}
	}
	return nil, nil
}

// prepare returns the preparation for a class of batches, or nil if they are better pooled.
// A new one covers at least a box, which may be nil. It is made for a tolerance, or if that is 0 for a guess.
func (r *Reference) prepare(
	ctx context.Context, work *sum.Workspace, class batchClass, least *tree.Box, tol float64,
) (*preparation, error) {
	p := r.lookUp(class)
	select {
	case p.lock <- struct{}{}:
		defer func() { <-p.lock }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if !p.ready {
		if err := r.complete(ctx, work, p, least, tol); err != nil {
			return nil, err
		}
	}
	if p.comparer == nil {
		return nil, nil
	}
	return p, nil
}

// complete plans a preparation's comparer, and summarises the reference for it.
func (r *Reference) complete(
	ctx context.Context, work *sum.Workspace, p *preparation, least *tree.Box, tol float64,
) (err error) {
	paid := sum.WeightedBytes(r.cloud.Dim(), r.cloud.Len()) // NewReference has taken these from the budget
	workload := sum.Workload{
		Coords:       [][]float64{r.cloud.Coords()},
		Box:          boxOf(r.cloud.Measure),
		Least:        least,
		Pairs:        expectedBatches,
		Clouds:       1,
		Streamed:     true,
		Sources:      float64(r.cloud.Len()),
		Targets:      math.Ldexp(1, 2*p.class.size),
		Tol:          tol,
		SummaryBytes: float64(r.options.MaxMemory)/(2*mostPreparations) + paid,
		Each:         r.optionsOfOne(),
	}
	if p.comparer, err = r.newComparer(ctx, workload, r.cloud); err != nil {
		return err
	}
	if p.comparer != nil {
		if p.summary, err = summarize(ctx, p.comparer, work, r.cloud); err != nil {
			return err
		}
	}
	p.ready = true
	return nil
}

// lookUp returns a class's preparation, which may not be ready. A new one displaces the least recently used.
func (r *Reference) lookUp(class batchClass) *preparation {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	p := &preparation{class: class, lock: make(chan struct{}, 1)}
	at := slices.IndexFunc(r.preparations, func(p *preparation) bool { return p.class == class })
	switch {
	case at >= 0:
		p = r.preparations[at]
		r.preparations = slices.Delete(r.preparations, at, at+1)
	case len(r.preparations) == mostPreparations:
		r.preparations = slices.Delete(r.preparations, 0, 1)
	}
	r.preparations = append(r.preparations, p)
	return p
}
