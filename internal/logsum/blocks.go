package logsum

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/mixture"
	"github.com/massdist/massdist/internal/sum/fourier/patch"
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
	spent    float64   // on sums since it was planned
	slopes   []float64 // scratch for the means

	mu     sync.Mutex
	levels map[[2]float64]*level
}

type division struct {
	blocks []*block
	exact  []int32 // nodes
	cost   float64 // nanoseconds on one thread
	effort float64 // the same for finding it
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

// level returns the loosest level within tol, or the finest, for the block's scale.
func (bs *blocks) level(b *block, tol float64) *level {
	k, scale := float64(finestLevel), 1+b.motion.Stretch
	if tol > 1e-15 {
		k = min(k, max(6, math.Ceil(-2*math.Log10(tol))))
	}
	bs.mu.Lock()
	defer bs.mu.Unlock()
	key, dim := [2]float64{k, scale}, bs.targets.Dim
	if bs.levels[key] == nil {
		l, kernel := &level{tol: math.Pow(10, -k/2)}, mixture.Kernel{Kind: mixture.Gauss, Scale: 1 / math.Sqrt(b.lambda)}
		l.band = mixture.NewLadder(kernel, bs.diameter, l.tol, false).Band(0, 1)
		l.needs = patch.NewNeeds(&l.band, dim, patch.Resolve(&l.band, dim, 2*bs.diameter, max(1, scale)))
		bs.levels[key] = l
	}
	return bs.levels[key]
}

// plan divides the targets. Early weights may
// be unlike later ones, so it starts afresh once the sums have cost several times the planning.
func (bs *blocks) plan(ctx context.Context) (err error) {
	d := &bs.current
	single := len(d.blocks) == 1 && len(d.exact) == 0 && len(d.blocks[0].failed) == 0
	if bs.spent += d.cost; d.cost == 0 || !single && bs.spent > 10*d.effort {
		bs.spent = 0
		*d, err = bs.divide(ctx, []int32{0}, nil)
	}
	return err
}

// guess starts with one block for everything if that is cheap to try, as it is for overlapping clouds and a wide kernel.
func (bs *blocks) guess() {
	share, root := 1.0, bs.sources.Root() // of the weight that a corner's row sees
	for a := range bs.sources.Dim {
		share *= min(1, 0.9*bs.kernel.Scale/(root.Max[a]-root.Min[a]))
	}
	b := bs.newBlock(0, [3]float64{}, 1)
	b.choose(bs.level(b, bs.fourierTol()*share/headroom))
	if b.covers && b.design.Cost < share*float64(bs.sources.N)*float64(bs.targets.N) {
		bs.current = division{blocks: []*block{b}, cost: b.design.Cost, effort: b.design.Cost}
	}
}

// apply runs the blocks, plans again where too many rows fail, and returns the rows that are left.
func (bs *blocks) apply(ctx context.Context, out Rows) ([]int32, error) {
	if out.Cost != nil && out.Gradient == nil {
		bs.slopes = memory.Floats(bs.targets.N)
		defer func() { bs.slopes = nil }()
	}
	todo, done := bs.current.blocks, division{exact: bs.current.exact, cost: bs.current.cost, effort: bs.current.effort}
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
	case bs.divisible(n):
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
