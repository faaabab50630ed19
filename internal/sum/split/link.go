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

// network is the tiles of one call, and their links with the groups.
//
// They come from a search of the space of midpoints. A cube of it keeps the
// groups of both sides whose bounds there, joined to the best of the other side,
// reach the tolerance. Its halves start from those, in finer parts.
type network struct {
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

func (c *cube) clone() cube {
	return cube{corner: c.corner, side: c.side, sources: slices.Clone(c.sources), targets: slices.Clone(c.targets)}
}

// patch is a cube of 64 tiles, of which it lists those that exist.
type patch struct {
	first            int // the number of its first tile among all tiles
	work             int // of spreading onto it
	tiles            []simd.Slab
	sources, targets []simd.Link
}

// link finds the tiles and their links, and reports whether they fit the budget.
func (s *sum) link(ctx context.Context, l *lattice) (fits bool, err error) {
	cubes, err := s.patchCubes(ctx, l)
	if err != nil {
		return false, err
	}
	net := &s.network
	net.patches = make([]patch, len(cubes))
	err = par.For(ctx, s.Threads, len(cubes), func(worker, k int) error {
		net.patches[k] = s.workers[worker].patch(l, &cubes[k])
		return nil
	})
	s.totalLosses(l) // also after an error, since it clears the workers' counts
	if err != nil {
		return false, err
	}
	return s.arrange(), nil
}

// patchCubes halves a cube around all points, level by level, and returns the parts of a patch's size in which
// some pair matters.
func (s *sum) patchCubes(ctx context.Context, l *lattice) ([]cube, error) {
	box := s.Box()
	patchSide := l.tileSide() * float64(l.side)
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
		err := par.For(ctx, s.Threads, len(cubes), func(worker, k int) error {
			s.workers[worker].halve(l, &cubes[k], 0, func(half *cube, _ *simd.Slab) {
				parts[k] = append(parts[k], half.clone())
			})
			return nil
		})
		if err != nil {
			return nil, err
		}
		cubes = slices.Concat(parts...)
	}
	return cubes, nil
}

// arrange numbers the tiles, and sorts the links by group. It reports whether they fit the budget.
func (s *sum) arrange() bool {
	net := &s.network
	var tiles, links int
	for k := range net.patches {
		p := &net.patches[k]
		p.first = tiles
		tiles += len(p.tiles)
		links += len(p.sources) + len(p.targets)
	}
	tileBytes := int64(tiles) * int64(unsafe.Sizeof(simd.Tile{}))
	linkBytes := 2 * int64(links) * int64(unsafe.Sizeof(simd.Link{})) // once by patch, and once by group
	if tileBytes+linkBytes > s.MaxMemory {
		return false
	}
	net.tiles = slices.Grow(net.tiles[:0], tiles)[:tiles]
	ofSources := func(p *patch) []simd.Link { return p.sources }
	ofTargets := func(p *patch) []simd.Link { return p.targets }
	par.Do(s.Threads,
		func() { net.sources.gather(len(s.sources.all), net.patches, ofSources) },
		func() { net.targets.gather(len(s.targets.all), net.patches, ofTargets) })
	return true
}

// gather sorts the patches' links by group, with a counting sort. The counts start two places up: summing them
// and then placing the links each move them down by one, which leaves every group's start at its own place.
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
	lost := append(s.network.lost[:0], make([]float64, len(s.targets.all))...)
	unit := math.Exp(l.least) * l.termsOverPeak() / lossUnits
	for id, span := range s.targets.children {
		var units int64
		for _, w := range s.workers {
			units += w.lost[id]
			w.lost[id] = 0
		}
		lost[id] += float64(units) * unit
		if units >= simd.Spoilt {
			lost[id] = math.Inf(1)
		}
		for child := span[0]; child < span[1]; child++ {
			lost[child] = lost[id]
		}
	}
	s.network.lost = lost
}
