package split

import (
	"context"
	"math/bits"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
)

// These are rough estimates, not fitted. They share out the work, and never change a bit of the sums.
const (
	// regionsToAThread evens out the threads' work. More would cut through more groups, whose points are made
	// ready again in each region.
	regionsToAThread = 2
	// groupWork is how many points' worth a group itself takes for each tile.
	groupWork = 10
)

// spread sums the sources onto the tiles. A task owns a region of them, so
// each tile gets its groups in their order, however the regions are cut.
func (s *sum) spread(ctx context.Context, l *lattice, weights []float64) error {
	net := &s.network
	regions := s.regions()
	return par.For(ctx, s.Threads, len(regions), func(worker, k int) error {
		w := s.workers[worker]
		lo := regions[k][0].first // the region's tiles are lo to hi − 1
		hi := lo
		for _, p := range regions[k] {
			for _, plane := range p.tiles {
				net.tiles[hi] = simd.Tile{Slab: plane}
				hi++
			}
		}
		for n, id := range s.sources.leaves {
			if n%batch == 0 && ctx.Err() != nil {
				return ctx.Err()
			}
			if links := within(net.sources.of(id), lo, hi); len(links) > 0 {
				w.Spread(l.kernel, &l.Lattice, &s.Sources.Points, weights, &s.sources.all[id], links, net.tiles)
			}
		}
		for t := lo; t < hi; t++ {
			for node, gaussian := range &l.gaussian {
				net.tiles[t].Values[node] *= gaussian
			}
		}
		return nil
	})
}

// regions cuts the patches into runs of about equal work.
func (s *sum) regions() (regions [][]patch) {
	patches := s.network.patches
	total := 0
	for k := range patches {
		total += patches[k].work
	}
	count := regionsToAThread * s.Threads
	first := 0 // patch of the current region
	done := 0
	for k := range patches {
		done += patches[k].work
		full := done*count >= total*(len(regions)+1)
		if full || k == len(patches)-1 {
			regions = append(regions, patches[first:k+1])
			first = k + 1
		}
	}
	return regions
}

// work estimates what it takes to spread along some links.
func (g *groups) work(links []simd.Link) (work int) {
	for _, link := range links {
		group := &g.all[link.Group]
		work += bits.OnesCount64(link.Mask) * (groupWork + int(group.Hi-group.Lo))
	}
	return work
}

// within returns those of a group's links that lead to the tiles lo to hi − 1.
func within(links []simd.Link, lo, hi int) []simd.Link {
	for len(links) > 0 && int(links[0].First) < lo {
		links = links[1:]
	}
	for len(links) > 0 && int(links[len(links)-1].First) >= hi {
		links = links[:len(links)-1]
	}
	return links
}
