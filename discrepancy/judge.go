package discrepancy

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
)

// judge tells which deals reach the observed statistic.
//
// That needs no digits, unless a deal comes close. So the deals pass through
// rough forms, the cheapest first, and each settles those that are further
// from the bar than it can err. The few that are left get the pool's own sum.
type judge struct {
	*pool
	bar     float64
	weights [2]float64
	batch   int

	// A point's slot is its place in sorted order, with duplicates side by side.
	slots     []int32 // of each input point
	positions []int32 // each slot's place in the tree; nil without duplicates

	screens []*screen
	workers []screenWorker
	trial   []deal    // the first deals, on which each screen is tried
	exact   []float64 // their forms
	begun   bool
}

// screen is a rough way to take the forms of deals.
type screen struct {
	price func(deals int) float64 // nanoseconds on one thread
	forms func(ctx context.Context, deals []deal) ([]float64, error)

	tried        bool
	bias, margin float64
}

const (
	// trialDeals measure a screen's error. The deals are random, so whatever the
	// data, that error is a sum of squares of normal variables, and at worst one square.
	trialDeals = 8
	// screenDeviations of it are allowed for. Even so unlucky an error changes
	// the p-value only if its deal lies that near the bar, and then by one deal.
	screenDeviations = 25
	// leastMargin is the share of the forms' own spread that is never left to a screen.
	leastMargin = 3e-4
)

func newJudge(p *pool) *judge {
	j := &judge{pool: p, weights: p.dealtWeights(), slots: p.tree.Index, batch: p.batchSize(4)}
	if len(j.slots) > p.tree.N {
		next := make([]int32, p.tree.N+1)
		for _, at := range p.tree.Index {
			next[at+1]++
		}
		for at := range p.tree.N {
			next[at+1] += next[at]
		}
		j.slots, j.positions = make([]int32, len(j.slots)), make([]int32, len(j.slots))
		for i, at := range p.tree.Index {
			j.slots[i], j.positions[next[at]] = next[at], at
			next[at]++
		}
	}
	return j
}

// observe returns the observed statistic, and sets the bar and the screens by it. It uses up the dealer.
func (j *judge) observe(ctx context.Context, d *dealer, permutations int) (*Result, error) {
	var deals []deal
	if j.Unbiased { // its bar is the form of the observed deal
		deals = []deal{d.current()}
	}
	trial, err := d.draw(ctx, min(trialDeals, j.batch, permutations))
	if err != nil {
		return nil, err
	}
	deals = append(deals, trial...)
	n := j.tree.N
	var riders []float64
	if j.tree.Dim > 3 && len(deals) <= j.together() { // a second pass over all pairs would cost as much as the first
		riders = j.weighAll(memory.Floats(len(deals)*n), deals)
	}
	observed, forms, err := j.refine(ctx, j.ownStatistic(), riders)
	if err == nil && riders == nil {
		forms, err = j.exactly(ctx, deals)
	}
	if err != nil {
		return nil, err
	}
	if j.bar = observed.Squared / j.scale / j.scale; j.Unbiased {
		j.bar, forms = forms[0], forms[1:]
	}
	// A tie must count, though rounding has put it a little below. Erring that way keeps the level.
	w := j.weighAll(memory.Floats(n), trial[:1]) // all deals round alike
	j.bar -= 2 * (observed.Error/j.scale/j.scale + formRounding*floats.Norm(w, 1)*floats.Norm(w, 2)*j.sum.Max())
	if j.trial, j.exact = trial, forms; permutations > 2*trialDeals && j.batch > trialDeals {
		j.workers = make([]screenWorker, j.o.Threads)
		j.addScreens()
	}
	return observed, nil
}

func (j *judge) close() {
	for _, w := range j.workers {
		w.team.Close()
	}
}

// weigh sets w to a deal's weights at the tree's points.
func (j *judge) weigh(w []float64, d deal) {
	if j.positions == nil {
		for slot := range w {
			w[slot] = j.weights[d[slot>>5]>>(slot&31)&1]
		}
		return
	}
	var counts [2]int
	for slot, at := range j.positions {
		counts[d[slot>>5]>>(slot&31)&1]++
		if slot+1 == len(j.positions) || j.positions[slot+1] != at {
			w[at], counts = j.weights[0]*float64(counts[0])+j.weights[1]*float64(counts[1]), [2]int{}
		}
	}
}

// weighAll returns the start of w, with the weights of one deal after another.
func (j *judge) weighAll(w []float64, deals []deal) []float64 {
	n := j.tree.N
	par.Each(j.o.Threads, len(deals), func(_, k int) { j.weigh(w[k*n:][:n], deals[k]) })
	return w[:len(deals)*n]
}

// together returns for how many deals' weights there is room.
func (j *judge) together() int { return int(j.o.GridBytes(0) / 8 / float64(8*j.tree.N)) }

// exactly returns the forms by the pool's own sum.
func (j *judge) exactly(ctx context.Context, deals []deal) ([]float64, error) {
	n, forms := j.tree.N, make([]float64, len(deals))
	together := max(1, min(len(deals), j.together()))
	w := memory.Floats(together * n)
	for lo := 0; lo < len(deals); lo += together {
		some := deals[lo:min(len(deals), lo+together)]
		if err := j.sum.Apply(ctx, forms[lo:][:len(some)], j.weighAll(w, some)); err != nil {
			return nil, err
		}
	}
	return forms, nil
}

// atLeast counts the deals that reach the bar.
func (j *judge) atLeast(ctx context.Context, deals []deal) (count int, err error) {
	if !j.begun { // the first batch starts with the trial deals
		deals, count, j.begun = deals[len(j.trial):], countAtLeast(j.exact, j.bar), true
	}
	for _, s := range j.screens {
		if len(deals) == 0 || s.price(len(deals)) > j.exactPrice(len(deals))/2 {
			continue
		}
		forms, err := j.screen(ctx, s, deals)
		if err != nil {
			return 0, err
		}
		var unsettled []deal
		for k, form := range forms {
			switch above := form - s.bias - j.bar; {
			case above > s.margin:
				count++
			case !(above < -s.margin):
				unsettled = append(unsettled, deals[k])
			}
		}
		deals = unsettled
	}
	forms, err := j.exactly(ctx, deals)
	return count + countAtLeast(forms, j.bar), err
}

// screen returns the rough forms of the deals. The first time, it also measures their error.
func (j *judge) screen(ctx context.Context, s *screen, deals []deal) ([]float64, error) {
	if s.tried {
		return s.forms(ctx, deals)
	}
	forms, err := s.forms(ctx, slices.Concat(j.trial, deals))
	if err != nil {
		return nil, err
	}
	errors := floats.SubTo(make([]float64, len(j.trial)), forms[:len(j.trial)], j.exact)
	_, spread := meanAndDeviation(j.exact)
	bias, deviation := meanAndDeviation(errors)
	s.tried, s.bias, s.margin = true, bias, screenDeviations*deviation+leastMargin*spread
	if spread <= 1e-9*math.Abs(j.exact[0]) { // the trial deals all tie, and so tell nothing of the others
		s.margin = math.Inf(1)
	}
	return forms[len(j.trial):], nil
}

func countAtLeast(forms []float64, bar float64) (count int) {
	for _, form := range forms {
		if form >= bar {
			count++
		}
	}
	return count
}

func meanAndDeviation(x []float64) (mean, deviation float64) {
	n := float64(len(x))
	mean = floats.Sum(x) / n
	return mean, floats.Distance(x, slices.Repeat([]float64{mean}, len(x)), 2) / math.Sqrt(n-1)
}
