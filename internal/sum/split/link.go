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
	patches []patch
	tiles   []simd.Tile
	links   []simd.Link // of the targets, group by group
	starts  []int32     // of each group's links
	lost    []float64   // for each group of targets, the most that its rows lack, over their estimates
}

// cube is a part of the lattice, with the groups that may matter there.
type cube struct {
	corner           [3]float64
	side             float64
	sources, targets []int32
}

// patch is a cube of 64 tiles, of which it lists those that exist.
type patch struct {
	first            int // its place among all tiles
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
	return err == nil && w.arrange(len(s.targets.all), s.MaxMemory), err
}

// arrange numbers the tiles, and sorts the targets' links by group. It reports whether they fit the budget.
func (w *weave) arrange(groups int, budget int64) bool {
	w.starts = append(w.starts[:0], make([]int32, groups+2)...)
	tiles, links := 0, 0
	for k := range w.patches {
		p := &w.patches[k]
		p.first, tiles, links = tiles, tiles+len(p.tiles), links+len(p.sources)+2*len(p.targets)
		for _, link := range p.targets {
			w.starts[link.Group+2]++
		}
	}
	if int64(tiles)*int64(unsafe.Sizeof(simd.Tile{}))+int64(links)*int64(unsafe.Sizeof(simd.Link{})) > budget {
		return false
	}
	for id := range groups {
		w.starts[id+2] += w.starts[id+1]
	}
	w.tiles, w.links = slices.Grow(w.tiles[:0], tiles)[:tiles], slices.Grow(w.links[:0], int(w.starts[groups+1]))[:w.starts[groups+1]]
	for _, p := range w.patches {
		for _, link := range p.targets {
			link.First = int32(p.first)
			w.links[w.starts[link.Group+1]] = link
			w.starts[link.Group+1]++
		}
	}
	return true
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
