package split

import (
	"context"
	"math"
	"slices"
	"unsafe"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
)

// widestRange is how many nats a tile's bound may lie above a row that collects
// from it. The vector code counts anything 220 nats below a bound as that much,
// and the factors across a tile take up to 70 of the difference.
const widestRange = 100

// weave is the tiles of one call, and their links with the groups.
//
// They come from a search of the space of midpoints. A cube of it keeps the
// groups of both sides whose bounds there, joined to the best of the other side,
// reach the tolerance. Its halves start from those, in finer parts.
type weave struct {
	patches          []patch // neighbours mostly follow each other
	tiles            []simd.Tile
	sources, targets links
	lost             []float64 // for each group of targets, the most that its rows lack, over their estimates
}

// links are those of one side, group by group, and within a group in the order of the tiles.
type links struct {
	all    []simd.Link
	starts []int32
}

func (l *links) of(group int32) []simd.Link { return l.all[l.starts[group]:l.starts[group+1]] }

// cube is a part of the lattice, with the groups that may matter there.
type cube struct {
	corner           [3]float64
	side             float64
	sources, targets []int32
}

// patch is a cube of 64 tiles, of which it lists those that exist.
type patch struct {
	first            int // its place among all tiles
	work             int // of spreading onto it
	tiles            []simd.Slab
	sources, targets []simd.Link
}

// link reports whether the tiles fit the budget.
func (s *sum) link(ctx context.Context, l *lattice) (fits bool, err error) {
	box, patchSide := s.Box(), l.tileSide()*float64(l.side)
	root := cube{side: patchSide, sources: []int32{0}, targets: []int32{0}}
	// A pair's terms are negligible from a tile or so beyond its midpoint.
	margin := math.Sqrt(-l.least / s.Lambda)
	for a := range l.dim {
		root.corner[a] = math.Floor((box.Min[a]-margin)/l.step) * l.step
		for root.corner[a]+root.side < box.Max[a]+margin {
			root.side *= 2
		}
	}
	cubes := []cube{root}
	for len(cubes) > 0 && cubes[0].side > patchSide {
		parts := make([][]cube, len(cubes))
		if err := par.For(ctx, s.Threads, len(cubes), func(worker, k int) error {
			s.workers[worker].halve(l, &cubes[k], 0, func(half *cube, _ *simd.Slab) {
				parts[k] = append(parts[k], cube{half.corner, half.side, slices.Clone(half.sources), slices.Clone(half.targets)})
			})
			return nil
		}); err != nil {
			return false, err
		}
		cubes = slices.Concat(parts...)
	}
	w := &s.weave
	w.patches = make([]patch, len(cubes))
	err = par.For(ctx, s.Threads, len(cubes), func(worker, k int) error {
		w.patches[k] = s.workers[worker].patch(l, &cubes[k])
		return nil
	})
	s.totalLosses(l)
	return err == nil && s.arrange(), err
}

// arrange numbers the tiles, and sorts the links by group. It reports whether they fit the budget.
func (s *sum) arrange() bool {
	w, tiles, links := &s.weave, 0, 0
	for k := range w.patches {
		p := &w.patches[k]
		p.first, tiles, links = tiles, tiles+len(p.tiles), links+len(p.sources)+len(p.targets)
	}
	if int64(tiles)*int64(unsafe.Sizeof(simd.Tile{}))+2*int64(links)*int64(unsafe.Sizeof(simd.Link{})) > s.MaxMemory {
		return false
	}
	w.tiles = slices.Grow(w.tiles[:0], tiles)[:tiles]
	ofSources, ofTargets := func(p *patch) []simd.Link { return p.sources }, func(p *patch) []simd.Link { return p.targets }
	par.Do(s.Threads,
		func() { w.sources.gather(len(s.sources.all), w.patches, ofSources) },
		func() { w.targets.gather(len(s.targets.all), w.patches, ofTargets) })
	return true
}

// gather sorts the patches' links by counting.
func (l *links) gather(groups int, patches []patch, of func(*patch) []simd.Link) {
	l.starts = append(l.starts[:0], make([]int32, groups+2)...)
	for k := range patches {
		for _, link := range of(&patches[k]) {
			l.starts[link.Group+2]++
		}
	}
	for id := range groups {
		l.starts[id+2] += l.starts[id+1]
	}
	count := int(l.starts[groups+1])
	l.all = slices.Grow(l.all[:0], count)[:count]
	for k := range patches {
		for _, link := range of(&patches[k]) {
			link.First = int32(patches[k].first)
			l.all[l.starts[link.Group+1]] = link
			l.starts[link.Group+1]++
		}
	}
}

// totalLosses adds up what the workers charged to each group of targets and to those above it.
func (s *sum) totalLosses(l *lattice) {
	lost := append(s.weave.lost[:0], make([]float64, len(s.targets.all))...)
	unit := math.Exp(l.least) * l.overPeak() / lossUnits
	for id, span := range s.targets.children {
		var units int64
		for _, w := range s.workers {
			units, w.lost[id] = units+w.lost[id], 0
		}
		if lost[id] += float64(units) * unit; units >= simd.Spoilt {
			lost[id] = math.Inf(1)
		}
		for child := span[0]; child < span[1]; child++ {
			lost[child] = lost[id]
		}
	}
	s.weave.lost = lost
}
