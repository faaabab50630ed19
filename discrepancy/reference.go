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
// the reference's. Above that it takes their product, and spares the reference's sum with itself.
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
	margin  int // and lies within 2^margin/8 of the reference's side from its box
	tighter int // the comparer's tolerance is its first guess over tolStep^tighter
}

const (
	// mostPreparations are kept, each within that share of half the budget.
	mostPreparations = 8
	// mostMargin is where a basis would be mostly empty space.
	mostMargin = 12
	// expectedBatches share the work of a preparation.
	expectedBatches = 100
	// tolStep is the ratio of one class's tolerance to the next. It is large, so that few classes arise.
	tolStep = 100
)

// NewReference sorts the measure. The first batch of each size, and the first
// that strays far from the reference's box, complete the preparation for their like.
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
	class := r.classOf(batch)
	fits := need.Pool(batch.Dim(), batch.Len()) <= float64(r.optionsOfOne().MaxMemory)
	if fits && class.margin <= mostMargin {
		res, err := r.bySummary(ctx, batch, class)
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

// classOf returns the class to try first for a batch. Its margin is above mostMargin if the batch lies too far out.
func (r *Reference) classOf(batch *measure.Measure) (class batchClass) {
	if !tree.HasBoxes(batch.Dim()) { // there is no Fourier basis, so one preparation serves all
		return class
	}
	class.size = int(math.Round(math.Log2(float64(batch.Len())) / 2))
	box := boxOf(batch)
	for class.margin <= mostMargin && !contains(r.box(class.margin), box) {
		class.margin++
	}
	return class
}

// contains reports whether the inner box lies within the outer.
func contains(outer, inner tree.Box) bool {
	joined := outer
	joined.Join(&inner)
	return joined == outer
}

// box returns the reference's box, widened by a class's margin.
func (r *Reference) box(margin int) tree.Box {
	box := r.cloud.sorted.Tree.Root().Box
	width := math.Ldexp(box.Side()/8, margin)
	for a := range min(3, r.cloud.Dim()) {
		box.Min[a] -= width
		box.Max[a] += width
	}
	return box
}

// bySummary compares a batch with ever tighter summaries of the reference. It returns nil if none meets the tolerance.
func (r *Reference) bySummary(ctx context.Context, batch *measure.Measure, class batchClass) (*Result, error) {
	work, ok := r.workspaces.Get().(*sum.Workspace)
	if !ok {
		work = sum.NewWorkspace(r.options.Threads)
	}
	defer r.workspaces.Put(work)
	sorted, err := newCloud(ctx, r.options.Threads, batch)
	if err != nil {
		return nil, err
	}
	tol := 0.0 // asks for a guess
	for {
		prepared, err := r.prepare(ctx, work, class, tol)
		if err != nil || prepared.comparer == nil {
			return nil, err
		}
		ofBatch, err := summarize(ctx, prepared.comparer, work, sorted)
		if err != nil {
			return nil, err
		}
		res, neededTol, err := r.compare(ctx, prepared.comparer, work, prepared.summary, ofBatch)
		if res != nil || err != nil || neededTol < sum.MinTol {
			return res, err
		}
		for tol = prepared.comparer.Tol(); tol > neededTol; tol /= tolStep {
			class.tighter++
		}
	}
}

// prepare returns the preparation for a class of batches. If it is new, it makes it for the tolerance.
func (r *Reference) prepare(
	ctx context.Context, work *sum.Workspace, class batchClass, tol float64,
) (_ *preparation, err error) {
	p := r.lookUp(class)
	select {
	case p.lock <- struct{}{}:
		defer func() { <-p.lock }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if p.ready {
		return p, nil
	}
	paid := sum.WeightedBytes(r.cloud.Dim(), r.cloud.Len()) // NewReference has taken these from the budget
	workload := sum.Workload{
		Box:          r.box(class.margin),
		Pairs:        expectedBatches,
		Clouds:       1,
		Streamed:     true,
		Sources:      float64(r.cloud.Len()),
		Targets:      math.Ldexp(1, 2*class.size),
		Tol:          tol,
		SummaryBytes: float64(r.options.MaxMemory)/(2*mostPreparations) + paid,
		Each:         r.optionsOfOne(),
	}
	if p.comparer, err = r.newComparer(ctx, workload, r.cloud); err != nil {
		return nil, err
	}
	if p.comparer != nil {
		if p.summary, err = summarize(ctx, p.comparer, work, r.cloud); err != nil {
			return nil, err
		}
	}
	p.ready = true
	return p, nil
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
