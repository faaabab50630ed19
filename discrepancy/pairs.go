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
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// Pairs gives what [MMD] would for every two of the measures, and much sooner.
// Each measure is sorted and summed against itself once. In up to three
// dimensions it is also transformed once, and a pair is then a product of spectra.
// Far points stay out of the spectra and are summed exactly, so outliers cost little.
//
// It calls each once for every i < j, one call at a time and in no fixed order.
// A measure that does not fit the first is named in an error before any work is done.
// If some results have not converged, it gives them all, and then returns an error that wraps ErrNotConverged.
// Package pairwise builds on it, for measures that need not fit in memory together.
func Pairs(
	ctx context.Context, measures []*measure.Measure, k kernel.Kernel, settings *Settings,
	each func(i, j int, r Result),
) error {
	p, err := newProblem(ctx, k, settings)
	if err != nil {
		return err
	}
	m := &matrix{problem: p, each: each}
	if err := m.admit(ctx, measures); err != nil {
		return err
	}
	total := len(m.pending)
	if total == 0 {
		return nil
	}
	for round := range mostRounds {
		again, err := m.compareSummaries(ctx, round == 0)
		if err != nil {
			return err
		}
		if !again {
			break
		}
	}
	if err := m.poolTheRest(ctx); err != nil {
		return err
	}
	if m.unconverged > 0 {
		return notice.New("not-converged", "%w: %d of %d pairs", ErrNotConverged, m.unconverged, total)
	}
	return nil
}

// mostRounds of ever tighter summaries are tried, before the pairs that are left are pooled.
const mostRounds = 3

// matrix is the work of Pairs.
type matrix struct {
	problem
	measures  []*measure.Measure // without their weightless points
	pending   []pending
	pairBytes float64 // the least budget for any one pair

	mutex       sync.Mutex // guards the fields below
	each        func(i, j int, r Result)
	unconverged int
}

// pending is a pair without a result.
type pending struct {
	i, j      int32
	neededTol float64 // of the comparer, as the last round found it; or reported
}

// reported takes the place of the tolerance of a pair that has its result.
const reported = -1

// admit checks the measures and the budget, and lists all pairs as pending.
func (m *matrix) admit(ctx context.Context, measures []*measure.Measure) (err error) {
	var largest need.Cloud
	var copies float64 // the bytes of those that are copied to leave out weightless points
	for i, next := range measures {
		first := next
		if i > 0 {
			first = m.measures[0]
		}
		both, err := m.pair(first, next)
		if err != nil {
			return job.Blame(ctx, err, i)
		}
		size := m.size(both.nu)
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
	m.pairBytes = need.Discrepancy(m.kernel, m.Tol, m.Slices, largest, largest)
	held := copies + 12*float64(n)*float64(n) // 24 bytes a pair, for the lists of pairs and of their tolerances
	if err := m.options.Require("comparing the measures", held+m.pairBytes); err != nil {
		return err
	}
	if m.options, err = m.options.Spend("comparing the measures", held); err != nil {
		return err
	}
	m.pending = make([]pending, 0, n*(n-1)/2)
	for i := range int32(n) {
		for j := i + 1; j < int32(n); j++ {
			m.pending = append(m.pending, pending{i: i, j: j})
		}
	}
	return nil
}

// report gives the caller a pair's result.
func (m *matrix) report(p *pending, res *Result) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.each(int(p.i), int(p.j), *res)
	if !res.Converged {
		m.unconverged++
	}
	p.neededTol = reported
}

// workload describes the pending pairs that summaries could still serve, and lists their measures.
func (m *matrix) workload(firstRound bool) (w sum.Workload, involved []int32) {
	var tols []float64
	seen := make([]bool, len(m.measures))
	for _, p := range m.pending {
		if firstRound || p.neededTol >= sum.MinTol {
			seen[p.i], seen[p.j] = true, true
			tols = append(tols, p.neededTol)
		}
	}
	for i := range seen {
		if seen[i] {
			involved = append(involved, int32(i))
		}
	}
	w = sum.Workload{Box: tree.Empty(), Pairs: len(tols), Clouds: len(involved)}
	for _, i := range involved {
		box := boxOf(m.measures[i])
		w.Box.Join(&box)
		w.Coords = append(w.Coords, m.measures[i].Coords())
		w.Targets += float64(m.measures[i].Len()) / float64(len(involved))
	}
	w.Sources = w.Targets
	if !firstRound && len(tols) > 0 {
		slices.Sort(tols)
		w.Tol = tols[len(tols)/8] // the eighth that needs most is nearly equal clouds, which are cheaper pooled
	}
	return w, involved
}

// compareSummaries is one round: it summarises the measures of the pending pairs, and reports the pairs that meet
// the tolerance. It returns whether tighter summaries might serve more.
func (m *matrix) compareSummaries(ctx context.Context, firstRound bool) (again bool, err error) {
	workload, involved := m.workload(firstRound)
	if workload.Pairs == 0 {
		return false, nil
	}
	bySize := slices.SortedFunc(slices.Values(involved), func(i, j int32) int {
		return m.measures[i].Len() - m.measures[j].Len()
	})
	largest := m.measures[bySize[len(bySize)-1]]
	sortBytes := need.Pool(largest.Dim(), largest.Len())
	workers, options := m.share(len(involved), sortBytes)
	if sortBytes > float64(options.MaxMemory) {
		return false, nil
	}
	typical, err := newCloud(ctx, m.options.Threads, m.measures[bySize[len(bySize)*3/4]])
	if err != nil {
		return false, err
	}
	workload.SummaryBytes = float64(m.options.MaxMemory) / 2
	workload.Each = options
	comparer, err := m.newComparer(ctx, workload, typical)
	if comparer == nil || err != nil {
		return false, err
	}

	workspaces := make([]*sum.Workspace, workers)
	for k := range workspaces {
		workspaces[k] = sum.NewWorkspace(options.Threads)
		defer workspaces[k].Close()
	}
	summaries := make([]*summary, len(m.measures))
	err = par.For(ctx, workers, len(involved), func(worker, k int) error {
		i := involved[k]
		cloud, err := newCloud(ctx, options.Threads, m.measures[i])
		if err != nil {
			return err
		}
		summaries[i], err = summarize(ctx, comparer, workspaces[worker], cloud)
		return err
	})
	if err != nil {
		return false, err
	}
	err = par.For(ctx, workers, len(m.pending), func(worker, k int) error {
		p := &m.pending[k]
		a, b := summaries[p.i], summaries[p.j]
		if a == nil || b == nil {
			return nil
		}
		res, neededTol, err := m.compare(ctx, comparer, workspaces[worker], a, b)
		if err != nil {
			return job.Blame(ctx, err, int(p.i), int(p.j))
		}
		p.neededTol = neededTol
		if res != nil {
			m.report(p, res)
		}
		return nil
	})
	if err != nil {
		return false, err
	}
	m.pending = slices.DeleteFunc(m.pending, func(p pending) bool { return p.neededTol == reported })
	return comparer.Tol() > 0, nil
}

// share returns how many tasks of so many bytes run side by side in half the budget, and the options of each.
func (m *matrix) share(tasks int, bytes float64) (workers int, each job.Options) {
	each = m.options
	fit := math.Floor(float64(each.MaxMemory) / 4 / bytes)
	workers = int(max(1, min(float64(each.Threads), float64(tasks), fit)))
	each.Threads /= workers
	each.MaxMemory = max(1, each.MaxMemory/2/int64(workers))
	return workers, each
}

// poolTheRest takes each pending pair as one form, which keeps its relative error however near the two are.
func (m *matrix) poolTheRest(ctx context.Context) error {
	one := m.problem
	workers, options := m.share(len(m.pending), m.pairBytes)
	if workers > 1 {
		one.options = options
	}
	return par.For(ctx, workers, len(m.pending), func(_, k int) error {
		p := &m.pending[k]
		both, err := one.pair(m.measures[p.i], m.measures[p.j])
		if err != nil {
			return job.Blame(ctx, err, int(p.i), int(p.j))
		}
		res, err := both.mmd(ctx)
		if err != nil {
			return job.Blame(ctx, err, int(p.i), int(p.j))
		}
		m.report(p, res)
		return nil
	})
}
