package discrepancy

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/sum/fourier/patch"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// Pairs gives what [MMD] would for every two of the measures, and much sooner.
// Each measure is sorted and summed against itself once. In up to three
// dimensions it is also transformed once, and a pair is then a product of spectra.
//
// It calls each once for every i < j, one call at a time and in no fixed order.
// A measure that does not fit the first is named in an error before any work is done.
// If some results have not converged, it gives them all, and then returns an error that wraps ErrNotConverged.
// Package pairwise builds on it, for measures that need not fit in memory together.
func Pairs(ctx context.Context, measures []*measure.Measure, k kernel.Kernel, settings *Settings, each func(i, j int, r Result)) error {
	p, err := newProblem(ctx, k, settings)
	if err != nil {
		return err
	}
	m := &matrix{problem: p, each: each}
	var largest need.Cloud
	var copies float64 // the bytes of those without their weightless points
	for i, next := range measures {
		first := next
		if i > 0 {
			first = m.measures[0]
		}
		both, err := p.pair(first, next)
		if err != nil {
			return job.Blame(ctx, err, i)
		}
		size := p.size(both.nu)
		if both.nu != next {
			copies += size.Bytes()
		}
		largest = need.Largest(largest, size)
		m.measures = append(m.measures, both.nu)
	}
	n := len(measures)
	if n < 2 {
		return nil
	}
	m.pairBytes = need.Discrepancy(p.kernel, p.Tol, p.Slices, largest, largest)
	held := copies + 12*float64(n)*float64(n) // with the list of pairs
	if err := m.o.Require("comparing the measures", held+m.pairBytes); err != nil {
		return err
	}
	if m.o, err = m.o.Spend("comparing the measures", held); err != nil {
		return err
	}
	m.pending = make([]pending, 0, n*(n-1)/2)
	for i := range int32(n) {
		for j := i + 1; j < int32(n); j++ {
			m.pending = append(m.pending, pending{i: i, j: j})
		}
	}
	for round := 0; round < mostRounds && len(m.pending) > 0; round++ {
		if again, err := m.round(ctx, round); err != nil {
			return err
		} else if !again {
			break
		}
	}
	if err := m.poolTheRest(ctx); err != nil {
		return err
	}
	if m.unconverged > 0 {
		return notice.New("not-converged", "%w: %d of %d pairs", ErrNotConverged, m.unconverged, n*(n-1)/2)
	}
	return nil
}

// mostRounds of ever tighter summaries are tried, before the pairs that are left are pooled.
const mostRounds = 3

// matrix is the work of Pairs.
type matrix struct {
	problem
	measures  []*measure.Measure
	pending   []pending
	pairBytes float64 // the least budget for any one pair

	mu          sync.Mutex
	each        func(i, j int, r Result)
	unconverged int
}

// pending is a pair without a result.
type pending struct {
	i, j int32
	tol  float64 // what the last round would have needed, or done
}

const done = -1

func (m *matrix) report(ctx context.Context, p *pending, res *Result, err error) error {
	if err != nil {
		return job.Blame(ctx, err, int(p.i), int(p.j))
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.each(int(p.i), int(p.j), *res)
	if !res.Converged {
		m.unconverged++
	}
	p.tol = done
	return nil
}

// demand describes the pending pairs that summaries could still serve, and lists their measures.
func (m *matrix) demand(round int) (d demand, involved []int32) {
	var tols []float64
	seen := make([]bool, len(m.measures))
	for _, p := range m.pending {
		if round == 0 || p.tol >= sum.MinTol {
			d.pairs++
			seen[p.i], seen[p.j], tols = true, true, append(tols, p.tol)
		}
	}
	for i := range seen {
		if seen[i] {
			involved = append(involved, int32(i))
		}
	}
	d.box, d.clouds = tree.Empty(), len(involved)
	for _, i := range involved {
		box := boxOf(m.measures[i])
		d.box.Join(&box)
		d.targets += float64(m.measures[i].Len()) / float64(len(involved))
	}
	if d.sources = d.targets; round > 0 && len(tols) > 0 { // a few nearly equal clouds are cheaper pooled
		slices.Sort(tols)
		d.tol = tols[len(tols)/8]
	}
	return d, involved
}

// round compares the pending pairs by summaries, and reports whether tighter ones might serve more.
func (m *matrix) round(ctx context.Context, round int) (again bool, err error) {
	d, involved := m.demand(round)
	if d.pairs == 0 {
		return false, nil
	}
	bySize := slices.SortedFunc(slices.Values(involved), func(i, j int32) int { return m.measures[i].Len() - m.measures[j].Len() })
	largest := m.measures[bySize[len(bySize)-1]]
	workers, o := m.share(len(involved), need.Pool(largest.Dim(), largest.Len()))
	if need.Pool(largest.Dim(), largest.Len()) > float64(o.MaxMemory) {
		return false, nil
	}
	typical, err := newCloud(ctx, m.o.Threads, m.measures[bySize[len(bySize)*3/4]])
	if err != nil {
		return false, err
	}
	d.keep, d.work = float64(m.o.MaxMemory)/2, o
	c, err := m.plan(ctx, d, typical)
	if c == nil || err != nil {
		return false, err
	}
	teams := make([]patch.Team, m.o.Threads)
	for k := range teams {
		teams[k] = patch.NewTeam(o.Threads)
		defer teams[k].Close()
	}
	summaries := make([]*summary, len(m.measures))
	if err := par.For(ctx, workers, len(involved), func(worker, k int) error {
		cloud, err := newCloud(ctx, o.Threads, m.measures[involved[k]])
		if err == nil {
			summaries[involved[k]], err = c.summarize(ctx, teams[worker], cloud)
		}
		return err
	}); err != nil {
		return false, err
	}
	if err := par.For(ctx, workers, len(m.pending), func(worker, k int) error {
		p := &m.pending[k]
		a, b := summaries[p.i], summaries[p.j]
		if a == nil || b == nil {
			return nil
		}
		res, tol, err := c.compare(ctx, teams[worker], a, b)
		if p.tol = tol; res == nil && err == nil {
			return nil
		}
		return m.report(ctx, p, res, err)
	}); err != nil {
		return false, err
	}
	m.pending = slices.DeleteFunc(m.pending, func(p pending) bool { return p.tol == done })
	return c.basis != nil, nil
}

// share returns how many tasks of so many bytes run side by side in half the budget, and the options of each.
func (m *matrix) share(tasks int, bytes float64) (workers int, o job.Options) {
	o = m.o
	workers = int(max(1, min(float64(o.Threads), float64(tasks), math.Floor(float64(o.MaxMemory)/4/bytes))))
	o.Threads, o.MaxMemory = o.Threads/workers, max(1, o.MaxMemory/2/int64(workers))
	return workers, o
}

// poolTheRest takes each pending pair as one form, which keeps its relative error however near the two are.
func (m *matrix) poolTheRest(ctx context.Context) error {
	one := m.problem
	workers, o := m.share(len(m.pending), m.pairBytes)
	if workers > 1 {
		one.o = o
	}
	return par.For(ctx, workers, len(m.pending), func(_, k int) error {
		p := &m.pending[k]
		var res *Result
		both, err := one.pair(m.measures[p.i], m.measures[p.j])
		if err == nil {
			res, err = both.mmd(ctx)
		}
		return m.report(ctx, p, res, err)
	})
}
