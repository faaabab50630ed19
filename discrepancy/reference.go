package discrepancy

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/sum/fourier/patch"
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

	mu     sync.Mutex
	levels []*level // the one used last comes last
	teams  sync.Pool
}

// level is the reference's summary for one kind of batch.
type level struct {
	kind     kind
	turn     chan struct{} // is held while the level is made
	made     bool
	comparer *comparer // nil if such batches are better pooled
	summary  *summary
}

// kind follows from a batch alone, so no result depends on which batches came before.
type kind struct {
	size    int // the batch has about 4^size points
	margin  int // and lies within 2^margin/8 of the reference's side from its box
	tighter int // the tolerance of one pair is the first guess over 100^tighter
}

const (
	// mostLevels are kept, each within that share of half the budget.
	mostLevels = 8
	// mostMargin is where a basis would be mostly empty space.
	mostMargin = 12
	// expectedBatches share the price of a level.
	expectedBatches = 100
)

// NewReference sorts the measure. The first batch of each size, and the first
// that strays far from the reference's box, complete the preparation for their like.
// Settings.MaxMemory holds for the reference with Settings.Threads comparisons at a time.
func NewReference(ctx context.Context, reference *measure.Measure, k kernel.Kernel, settings *Settings) (*Reference, error) {
	both, err := newPair(ctx, reference, reference, k, settings)
	if err != nil {
		return nil, err
	}
	r, m := &Reference{problem: both.problem}, both.mu
	if r.o, err = r.o.Spend("the reference", tree.Bytes(m.Dim(), m.Len())+8*float64(m.Len())); err != nil {
		return nil, err
	}
	if r.cloud, err = newCloud(ctx, r.o.Threads, m); err != nil {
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
	fits := need.Pool(batch.Dim(), batch.Len()) <= float64(r.work().MaxMemory)
	if k := r.kindOf(batch); k.margin <= mostMargin && fits {
		if res, err := r.bySummary(ctx, batch, k); res != nil || err != nil {
			return res, err
		}
	}
	res, err := both.mmd(ctx)
	if err != nil {
		return nil, err
	}
	return res, r.outcome(res)
}

// work returns the options of one comparison.
func (r *Reference) work() job.Options {
	o := r.o
	o.MaxMemory = max(1, o.MaxMemory/int64(2*o.Threads))
	return o
}

func (r *Reference) kindOf(batch *measure.Measure) (k kind) {
	if batch.Dim() > 3 {
		return k
	}
	k.size = int(math.Round(math.Log2(float64(batch.Len())) / 2))
	for box := boxOf(batch); k.margin <= mostMargin; k.margin++ {
		room := r.box(k.margin)
		joined := room
		if joined.Join(&box); joined == room {
			break
		}
	}
	return k
}

// box returns the reference's, with a margin.
func (r *Reference) box(margin int) tree.Box {
	box := r.cloud.tree.Root().Box
	width := math.Ldexp(box.Side()/8, margin)
	for a := range min(3, r.cloud.Dim()) {
		box.Min[a], box.Max[a] = box.Min[a]-width, box.Max[a]+width
	}
	return box
}

// bySummary returns nil if no level meets the tolerance.
func (r *Reference) bySummary(ctx context.Context, batch *measure.Measure, k kind) (*Result, error) {
	team, _ := r.teams.Get().(*patch.Team)
	if team == nil {
		team = new(patch.NewTeam(r.o.Threads))
	}
	defer r.teams.Put(team) // whose plans have finalizers
	sorted, err := newCloud(ctx, r.o.Threads, batch)
	if err != nil {
		return nil, err
	}
	for tol := 0.0; ; {
		l, err := r.level(ctx, *team, k, tol)
		if err != nil || l.comparer == nil {
			return nil, err
		}
		s, err := l.comparer.summarize(ctx, *team, sorted)
		if err != nil {
			return nil, err
		}
		res, needed, err := l.comparer.compare(ctx, *team, l.summary, s)
		if res != nil || err != nil || needed < sum.MinTol {
			return res, err
		}
		for tol = l.comparer.tol; tol > needed; tol /= 100 {
			k.tighter++
		}
	}
}

// level returns that of a kind of batch, and makes it for the tolerance if it is new.
func (r *Reference) level(ctx context.Context, team patch.Team, k kind, tol float64) (_ *level, err error) {
	l := r.find(k)
	select {
	case l.turn <- struct{}{}:
		defer func() { <-l.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if l.made {
		return l, nil
	}
	// The reference's tree is paid for, so the budget need not hold it again.
	n := r.cloud.Len()
	d := demand{
		box: r.box(k.margin), pairs: expectedBatches, clouds: 1, streamed: true, sources: float64(n), targets: math.Ldexp(1, 2*k.size),
		tol: tol, keep: float64(r.o.MaxMemory)/(2*mostLevels) + tree.Bytes(r.cloud.Dim(), n) + 8*float64(n), work: r.work(),
	}
	if l.comparer, err = r.plan(ctx, d, r.cloud); err == nil && l.comparer != nil {
		l.summary, err = l.comparer.summarize(ctx, team, r.cloud)
	}
	l.made = err == nil
	return l, err
}

func (r *Reference) find(k kind) *level {
	r.mu.Lock()
	defer r.mu.Unlock()
	l := &level{kind: k, turn: make(chan struct{}, 1)}
	if at := slices.IndexFunc(r.levels, func(l *level) bool { return l.kind == k }); at >= 0 {
		l = r.levels[at]
		r.levels = slices.Delete(r.levels, at, at+1)
	} else if len(r.levels) == mostLevels {
		r.levels = slices.Delete(r.levels, 0, 1)
	}
	r.levels = append(r.levels, l)
	return l
}
