package logsum

import (
	"context"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/mixture"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/patch"
	"github.com/massdist/massdist/internal/simd"
)

const (
	// finestLevel is a patch's tolerance where rounding takes over, as a power of ten in halves: 3e-15.
	finestLevel = 29
	// headroom is how far rows may sink below the sampled ones before they fail.
	headroom = 10
	// probes is how many exact rows a node is judged by.
	probes = 12
)

// blocks divides the targets of a Gaussian log-sum into blocks and exact rows.
type blocks struct {
	*Sum
	kernel   mixture.Kernel
	diameter float64
	current  division
	slopes   []float64 // scratch for the means

	mu     sync.Mutex
	levels map[int]*level
}

type division struct {
	blocks []*block
	exact  []int32 // nodes
	cost   float64 // nanoseconds on one thread
}

func (d *division) add(more division) {
	d.blocks, d.exact, d.cost = append(d.blocks, more.blocks...), append(d.exact, more.exact...), d.cost+more.cost
}

// level is a tolerance for patches. Few are used, so that blocks share NFFT3's plans.
type level struct {
	tol   float64
	band  mixture.Band
	needs *patch.Needs
}

// level returns the loosest level within tol, or the finest.
func (bs *blocks) level(tol float64) *level {
	k := finestLevel
	if tol > 1e-15 {
		k = min(k, max(6, int(math.Ceil(-2*math.Log10(tol)))))
	}
	bs.mu.Lock()
	defer bs.mu.Unlock()
	if bs.levels[k] == nil {
		l := &level{tol: math.Pow(10, -float64(k)/2)}
		l.band = mixture.NewLadder(bs.kernel, bs.diameter, l.tol, false).Band(0, 1)
		l.needs = patch.NewNeeds(&l.band, bs.targets.Dim, patch.Resolve(&l.band, bs.targets.Dim, 2*bs.diameter))
		bs.levels[k] = l
	}
	return bs.levels[k]
}

// plan divides all targets afresh, unless one block has been serving them, and returns the cost.
func (bs *blocks) plan(ctx context.Context) (float64, error) {
	d := &bs.current
	if len(d.blocks) == 1 && len(d.exact) == 0 && len(d.blocks[0].failed) == 0 {
		return d.cost, nil
	}
	var err error
	if b := bs.guess(); b != nil && bs.calls == 1 {
		*d = division{blocks: []*block{b}, cost: b.design.Cost}
	} else {
		*d, err = bs.divide(ctx, []int32{0}, nil)
	}
	return d.cost, err
}

// guess returns one block for everything if that is cheap to try, as it is for overlapping clouds and a wide kernel.
func (bs *blocks) guess() *block {
	share, root := 1.0, bs.sources.Root() // of the weight that a corner's row sees
	for a := range bs.sources.Dim {
		share *= min(1, 0.9*bs.kernel.Scale/(root.Max[a]-root.Min[a]))
	}
	b := bs.newBlock(0, [3]float64{})
	b.choose(bs.level(bs.fourierTol() * share / headroom))
	if b.covers && b.design.Cost < share*float64(bs.sources.N)*float64(bs.targets.N) {
		return b
	}
	return nil
}

// option is the better of a block and exact rows for one node.
type option struct {
	division
	split bool // whether the children could do better
}

// divide finds the cheapest division of some nodes. The hints are rows known to be small.
func (bs *blocks) divide(ctx context.Context, nodes, hints []int32) (division, error) {
	bs.fitPlanes()
	options := map[int32]option{}
	for todo := nodes; len(todo) > 0; {
		found := make([]option, len(todo))
		if err := par.For(ctx, bs.o.Threads, len(todo), func(worker, k int) error {
			found[k] = bs.weigh(bs.workers[worker:worker+1], todo[k], hints)
			return nil
		}); err != nil {
			return division{}, err
		}
		var next []int32
		for k, id := range todo {
			if options[id] = found[k]; found[k].split {
				next = append(next, bs.targets.Nodes[id].Left, bs.targets.Nodes[id].Left+1)
			}
		}
		todo = next
	}
	var best func(nodes ...int32) division
	best = func(nodes ...int32) (all division) {
		for _, id := range nodes {
			o, left := options[id], bs.targets.Nodes[id].Left
			// The children's samples know the exact rows' cost better than the parent's.
			if o.split {
				if d := best(left, left+1); d.cost < o.cost || len(o.blocks) == 0 {
					o.division = d
				}
			}
			all.add(o.division)
		}
		return all
	}
	return best(nodes...), nil
}

// weigh judges a node by a few exact rows.
func (bs *blocks) weigh(workers []*worker, id int32, hints []int32) option {
	n, w := &bs.targets.Nodes[id], workers[0]
	var rows []int32
	var rowCost float64
	picks := spread(n.Len(), probes)
	for _, k := range picks {
		rows = append(rows, n.Lo+int32(k))
		rowCost += bs.rowCost(w, n.Lo+int32(k)) / float64(len(picks))
	}
	if bs.o.Method == job.NFFT {
		rowCost = 4*rowCost + 1e8/float64(bs.targets.N)
	}
	// Samples miss a small dense part, so large nodes are opened in any case.
	worthwhile := rowCost > 20*patch.MinCost(bs.targets.Dim)+300
	o := option{
		division: division{exact: []int32{id}, cost: rowCost * float64(n.Len())},
		split:    n.Left != 0 && n.Len() > 256 && (worthwhile || n.Len() > bs.targets.N/32),
	}
	if !worthwhile || o.cost < 2e5 {
		return o
	}
	lo, _ := slices.BinarySearch(hints, n.Lo)
	hi, _ := slices.BinarySearch(hints, n.Hi)
	for _, k := range spread(hi-lo, probes/2) {
		rows = append(rows, hints[lo+k])
	}
	var fit trend
	logs, rough := make([]float64, len(rows)), bs.gibbs
	rough.Tol = 0.1
	for k, i := range rows {
		if logs[k] = bs.sumGroup(w, rows[k:k+1], rough, false)[0]; k < len(picks) {
			fit.add(minus(bs.targets.At(i), n.Centre()), logs[k]-logs[0])
		}
	}
	slope := fit.slope()
	if math.Sqrt(dot(slope, slope))*n.Diagonal() < 2 { // a flat block gets its means more cheaply
		slope = [3]float64{}
	}
	b := bs.newBlock(id, slope)
	failing := bs.tune(workers, b, rows, logs, len(picks))
	b.rowCost, b.expected = rowCost, int(2*failing*float64(n.Len()))
	if cost := b.design.Cost + failing*o.cost; cost < o.cost && failing < 0.5 {
		o.division = division{blocks: []*block{b}, cost: cost}
		// Halves would each take most of the same sources, or the grid is not what costs.
		if failing == 0 && (n.Side() < b.level.band.Reach || b.design.GridCost < b.design.Cost/2) {
			o.split = false
		}
	}
	return o
}

// tune picks the block's level from exact rows, and returns the share of the first even ones that would fail.
func (bs *blocks) tune(workers []*worker, b *block, rows []int32, logs []float64, even int) float64 {
	if b.choose(bs.level(0)); len(b.spans) == 0 {
		return 1
	}
	top := b.top(workers)
	mass := floats.Sum(b.overSources(workers, func(f, scratch []float64) float64 { return simd.Exp(scratch, f, 1, -top) }))
	least, smallest, failing := b.least(top, mass), mass, 0.0
	for k, i := range rows {
		sum := math.Exp(logs[k] - dot(b.slope, minus(bs.targets.At(i), b.centre)) - bs.gibbs.Lambda*dot(b.shift, b.shift) - top)
		if sum >= 2*least && least > 0 {
			smallest = min(smallest, sum)
		} else if k < even {
			failing += 1 / float64(even)
		}
	}
	if failing == 0 {
		// A looser level has a shorter reach, which leaves more sources to be bounded.
		if b.choose(bs.level(bs.fourierTol() * smallest / mass / headroom)); b.least(top, mass) > smallest/2 {
			b.choose(bs.level(0))
		}
	}
	return failing
}

// apply runs the blocks, plans again where too many rows fail, and returns the rows that are left.
func (bs *blocks) apply(ctx context.Context, out Rows) ([]int32, error) {
	if out.Cost != nil && out.Gradient == nil {
		bs.slopes = memory.Floats(bs.targets.N)
		defer func() { bs.slopes = nil }()
	}
	todo, done := bs.current.blocks, division{exact: bs.current.exact, cost: bs.current.cost}
	var pending []int32
	var patches []*patch.Patch
	for len(todo) > 0 {
		if err := bs.runAll(ctx, todo, out); err != nil {
			return nil, err
		}
		var next division
		for _, b := range todo {
			d, replaced, err := bs.review(ctx, b)
			if err != nil {
				return nil, err
			}
			if next.add(d); replaced {
				continue
			}
			done.blocks, pending, b.attempt = append(done.blocks, b), append(pending, b.failed...), 0
			if len(b.failed) < bs.targets.Nodes[b.node].Len() {
				patches = append(patches, b.patch)
			}
		}
		todo, done.exact = next.blocks, append(done.exact, next.exact...)
	}
	bs.current, bs.info = done, patch.Describe(patches, bs.info.Method)
	for _, id := range done.exact {
		pending = appendRows(pending, &bs.targets.Nodes[id])
	}
	slices.Sort(pending)
	return pending, nil
}

func (bs *blocks) runAll(ctx context.Context, todo []*block, out Rows) error {
	if slices.ContainsFunc(todo, func(b *block) bool { return !b.covers }) {
		bs.fitPlanes()
	}
	design := func(i int) patch.Design { return todo[i].design }
	return bs.team.Run(ctx, len(todo), design, bs.maxBytes(), func(team patch.Team, i int) error {
		first := slices.Index(bs.team, team[0])
		return todo[i].run(ctx, team, bs.workers[first:first+len(team)], out)
	})
}

// review replaces a block whose failed rows would cost more than it did: first
// by a new plan for its node, and if that fails too by plans for the children.
func (bs *blocks) review(ctx context.Context, b *block) (d division, replaced bool, err error) {
	if len(b.failed) <= b.expected {
		return d, false, nil
	}
	if bs.fitPlanes(); b.rowCost == 0 {
		b.rowCost = bs.rowCost(bs.workers[0], b.failed[len(b.failed)/2])
	}
	n := &bs.targets.Nodes[b.node]
	switch {
	case float64(len(b.failed))*b.rowCost < b.design.Cost/2:
		return d, false, nil
	case b.attempt == 0:
		d, err = bs.divide(ctx, []int32{b.node}, b.failed)
	case n.Left != 0 && n.Len() > 256:
		d, err = bs.divide(ctx, []int32{n.Left, n.Left + 1}, b.failed)
	default:
		b.expected = 2 * len(b.failed)
		return d, false, nil
	}
	for _, fresh := range d.blocks {
		fresh.attempt = b.attempt + 1
	}
	return d, true, err
}
