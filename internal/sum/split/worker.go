package split

import (
	"math"
	"slices"

	"github.com/massdist/massdist/internal/simd"
)

const (
	// Losses are counted in whole units, so many to the least share that is
	// linked. Whole numbers add up alike in any order, whichever worker finds them.
	lossUnits = 1 << 12
	// sourceMargin is how many more nats a group of sources must lie below the
	// least share to be left out of a cube, for the dozens that are left out together.
	sourceMargin = 2
)

// worker is one goroutine's scratch space.
type worker struct {
	simd.Tiler
	simd.Sifter
	sources, targets side
	lost             []int64 // for each group of targets
	levels           []*level
}

// side gathers the links of one side's groups to the tiles of a patch.
type side struct {
	*groups
	masks  []uint64 // for each group, a bit for each tile that it is linked to
	linked []int32  // the groups whose masks are not empty
}

// level is the scratch space for halving a cube, at one depth.
type level struct {
	sources, targets []int32
	onSources        simd.Bounds
	onTargets        simd.Bounds
	planes           [8]simd.Slab
	half             cube
}

func newWorker(sources, targets *groups) *worker {
	return &worker{
		sources: side{groups: sources, masks: make([]uint64, len(sources.all))},
		targets: side{groups: targets, masks: make([]uint64, len(targets.all))},
		lost:    make([]int64, len(targets.all)),
	}
}

// patch finds the tiles of a cube and their links.
func (w *worker) patch(l *lattice, c *cube) (p patch) {
	var descend func(c *cube, depth int)
	descend = func(c *cube, depth int) {
		w.halve(l, c, depth, func(half *cube, plane *simd.Slab) {
			if half.side > l.tileSide() {
				descend(half, depth+1)
				return
			}
			w.sources.link(half.sources, len(p.tiles))
			w.targets.link(half.targets, len(p.tiles))
			p.tiles = append(p.tiles, *plane)
		})
	}
	descend(c, 0)
	p.sources, p.targets = w.sources.links(), w.targets.links()
	p.work = w.sources.work(p.sources)
	return p
}

// link joins some groups to a tile of the patch.
func (s *side) link(ids []int32, tile int) {
	for _, id := range ids {
		if s.masks[id] == 0 {
			s.linked = append(s.linked, id)
		}
		s.masks[id] |= 1 << tile
	}
}

// links returns the links that were gathered, and starts afresh.
func (s *side) links() []simd.Link {
	links := make([]simd.Link, len(s.linked))
	for k, id := range s.linked {
		links[k] = simd.Link{Mask: s.masks[id], Group: id}
		s.masks[id] = 0
	}
	s.linked = s.linked[:0]
	return links
}

// halve visits the parts of a cube, halved on each axis, in which some pair
// matters. Each comes with a plane above the sources' sum on its nodes.
func (w *worker) halve(l *lattice, c *cube, depth int, visit func(half *cube, plane *simd.Slab)) {
	if depth == len(w.levels) {
		w.levels = append(w.levels, &level{})
	}
	lv := w.levels[depth]
	side := c.side / 2
	grain := side             // groups wider than this are opened
	if side <= l.tileSide() { // only leaves are linked
		grain = 0
	}
	lv.sources = w.sources.openAll(lv.sources[:0], c.sources, grain)
	lv.targets = w.targets.openAll(lv.targets[:0], c.targets, grain)
	if len(lv.sources) == 0 || len(lv.targets) == 0 {
		return
	}
	lv.sources, lv.targets = slices.Grow(lv.sources, 8), slices.Grow(lv.targets, 8) // the room that a Sifter needs
	var corners [8][3]float64
	planes := lv.planes[:1<<l.dim]
	clear(planes)
	for k := range planes {
		for a := range l.dim {
			corners[k][a] = c.corner[a] + float64(k>>a&1)*side
			planes[k].Half[a] = (side - l.step) / 2
			planes[k].Centre[a] = corners[k][a] + planes[k].Half[a]
		}
	}
	// Any slope gives a true bound, if it is put into one side's as it is taken out of the other's.
	l.kernel.Reach(&lv.onTargets, w.targets.all, lv.targets, planes, true)
	var best [8]float64
	for k := range planes {
		best[k] = planes[k].Top
		for a, slope := range planes[k].Slope {
			planes[k].Slope[a] = -slope
		}
	}
	l.kernel.Reach(&lv.onSources, w.sources.all, lv.sources, planes, false)
	for k := range planes {
		lv.half.corner = corners[k]
		lv.half.side = side
		if w.sift(l, lv, k, planes[k].Top, best[k]) {
			visit(&lv.half, &planes[k])
		}
	}
}

// sift keeps the groups that matter in one half, charges the targets for the
// others, and reports whether any are kept. It takes the largest bound of each side.
func (w *worker) sift(l *lattice, lv *level, k int, bestSource, bestTarget float64) bool {
	half := &lv.half
	least := l.least - sourceMargin - bestTarget
	var kept, dropped float64
	half.sources, kept, dropped = w.Sift(half.sources, lv.sources, lv.onSources.On(k), least, bestSource)
	// A target that is kept loses the sources that are dropped, and one that is dropped loses all.
	logDropped := math.Log(dropped) + least
	logAll := logAdd(math.Log(kept)+bestSource, logDropped)
	limit := l.least - logAll
	if len(half.sources) == 0 {
		limit = math.Inf(1)
	}
	bounds := lv.onTargets.On(k)
	toUnits := math.Log(lossUnits) - l.least
	half.targets = w.Charge(half.targets, lv.targets, bounds, limit, logDropped+toUnits, logAll+toUnits, w.lost)
	isTile := half.side <= l.tileSide()
	if isTile && bestSource+bestTarget > widestRange {
		for j, bound := range bounds {
			if bestSource+bound > widestRange {
				w.lost[lv.targets[j]] += simd.Spoilt
			}
		}
	}
	return len(half.targets) > 0
}
