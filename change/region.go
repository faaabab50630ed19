package change

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/sets"
	"github.com/massdist/massdist/internal/tree"
)

// These were set on generated scenes with and without changes, and on two halves of a real scan.
const (
	// linkLength joins cells of one fate into a region, in blurs.
	linkLength = 2.5
	// A region stands clear of the noise by the part of it that has no like at the same place in the other scan.
	// That part must be leastUncovered of the region, so that a surface that only slides along itself is no change.
	leastUncovered = 0.25
	// It must also have leastPoints and leastCells. Chance gaps between a scan's points reach a third of those.
	leastPoints, leastCells = 30, 15
	// A raster has no such gaps. There the part must have leastPixels, and the region leastShare of the mass.
	leastPixels, leastShare = 3, 1e-3
)

// candidate is a region that may be noise.
type candidate struct {
	cells                           []int
	weight                          float64
	uncoveredWeight                 float64
	uncoveredPoints, uncoveredCells float64
}

// candidates joins the neighbouring cells of one fate, and returns the largest first.
func (c *comparison) candidates(s *scan, fate Fate) []candidate {
	joined := sets.New(s.cells.N)
	for k, own := range s.fates {
		if own != fate {
			continue
		}
		eachWithin(s.cells, s.cells.At(int32(k)), linkLength*c.Blur, func(j int32, _ float64) {
			if s.fates[j] == fate {
				joined.Join(int32(k), j)
			}
		})
	}
	setOf, count := joined.Number()
	places := make([]int, count) // of each set among the candidates, from 1
	var all []candidate
	for k, own := range s.fates {
		if own != fate {
			continue
		}
		if places[setOf[k]] == 0 {
			all = append(all, candidate{})
			places[setOf[k]] = len(all)
		}
		r := &all[places[setOf[k]]-1]
		r.cells = append(r.cells, k)
		r.weight += s.weights[k]
		r.uncoveredWeight += s.uncovered[k] * s.weights[k]
		r.uncoveredPoints += s.uncovered[k] * s.counts[k]
		r.uncoveredCells += s.uncovered[k]
	}
	slices.SortStableFunc(all, func(p, q candidate) int { return cmp.Compare(q.weight, p.weight) })
	return all
}

// leftOverShare bounds by how much two scans' areas of one body differ by chance.
const leftOverShare = 0.15

// joinLeftOvers makes what has vanished or appeared at the edge of a far larger body that moved a part of that body.
// Transport leaves any difference in the body's area there.
func (c *comparison) joinLeftOvers(s *scan, lost Fate) {
	bodies := make([]float64, s.cells.N) // for each cell that moved, the weight of its body
	for _, body := range c.candidates(s, Moved) {
		for _, k := range body.cells {
			bodies[k] = body.weight
		}
	}
	for _, r := range c.candidates(s, lost) {
		var largest float64
		for _, k := range r.cells {
			eachWithin(s.cells, s.cells.At(int32(k)), linkLength*c.Blur, func(j int32, _ float64) {
				largest = max(largest, bodies[j])
			})
		}
		for _, k := range r.cells {
			if r.weight < leftOverShare*largest {
				s.fates[k] = Moved
			}
		}
	}
}

// standsClear reports whether a candidate is more than noise, in a scan of some total weight.
func (c *comparison) standsClear(r *candidate, total float64) bool {
	if r.uncoveredWeight < leastUncovered*r.weight {
		return false
	}
	if c.onGrid {
		return r.uncoveredPoints >= leastPixels && r.weight >= leastShare*total
	}
	return r.uncoveredPoints >= leastPoints && r.uncoveredCells >= leastCells
}

// regions lists those of one fate that stand clear of the noise, and numbers their cells.
// The other cells of that fate become unchanged.
func (c *comparison) regions(s *scan, fate Fate) Regions {
	listed := Regions{}
	total := floats.Sum(s.weights)
	for _, r := range c.candidates(s, fate) {
		isClear := c.standsClear(&r, total)
		if isClear {
			listed = append(listed, s.describe(&r, fate, total))
		}
		for _, k := range r.cells {
			if isClear {
				s.regions[k] = int32(len(listed))
			} else {
				s.fates[k] = Unchanged
			}
		}
	}
	s.measureRegions(listed, fate)
	return listed
}

// describe returns a region's centre, share and shift.
func (s *scan) describe(r *candidate, fate Fate, total float64) Region {
	dim := s.cells.Dim
	region := Region{Centre: make([]float64, dim), Share: r.weight / total}
	shift := make([]float64, dim)
	var weight, matched float64
	for _, k := range r.cells {
		weight += s.weights[k]
		for a, centre := range region.Centre { // a running mean keeps the digits of a far origin
			region.Centre[a] += s.weights[k] / weight * (s.cells.Axis(a)[k] - centre)
		}
		matched += s.weights[k] * s.matched[k]
		floats.AddScaled(shift, s.weights[k]*s.matched[k], s.shift(k))
	}
	if fate == Moved {
		floats.Scale(1/matched, shift)
		region.Shift = shift
	}
	return region
}

// measureRegions counts the points of the listed regions of a fate, and sets their sizes.
func (s *scan) measureRegions(listed Regions, fate Fate) {
	boxes := slices.Repeat([]tree.Box{tree.Empty()}, len(listed))
	s.eachPoint(func(_ int, at int32) {
		if cell := s.cellOf[at]; s.fates[cell] == fate {
			x := s.points.At(at)
			boxes[s.regions[cell]-1].Join(&tree.Box{Min: x, Max: x})
			listed[s.regions[cell]-1].Points++
		}
	})
	for k, box := range boxes {
		dim := s.cells.Dim
		listed[k].Size = floats.SubTo(make([]float64, dim), box.Max[:dim], box.Min[:dim])
		floats.AddConst(s.pixel, listed[k].Size)
	}
}

// followMoves gives the cells of B that have moved the region of A that their mass came from.
// Those that came from none are unchanged.
func (c *comparison) followMoves() {
	a, b := c.scans[0], c.scans[1]
	for k, fate := range b.fates {
		if fate != Moved {
			continue
		}
		origin := b.cells.At(int32(k))
		floats.Add(origin[:b.cells.Dim], b.shift(k))
		b.fates[k] = Unchanged
		nearest := math.Inf(1)
		eachWithin(a.cells, origin, linkLength*c.Blur, func(j int32, d float64) {
			if a.fates[j] == Moved && d < nearest {
				nearest = d
				b.fates[k], b.regions[k] = Moved, a.regions[j]
			}
		})
	}
}
