package products

import (
	"context"
	"math"
	"sync"
)

// leading is how many pairs of a lane are visited first, lowest bound first. A
// search for the best eight then has its final limit, and takes few other costs.
const leading = 12

var tiles = sync.Pool{New: func() any { return new([block * lanes]float64) }}

// Scan serves the points first + k of a side, where first is a multiple of 16.
// For each it visits every point j of the other side whose cost, less pot[j], is
// below limits[k]. Each visit returns that limit from then on.
func (t *Table) Scan(
	ctx context.Context, side, first int, limits, pot []float64, visit func(k, j int, cost float64) float64,
) {
	room := tiles.Get().(*[block * lanes]float64)
	defer tiles.Put(room)
	for start := 0; start < len(limits); start += lanes {
		p := t.newPanel(side, first+start)
		limits := limits[start:min(start+lanes, len(limits))]
		for lo := 0; lo < len(pot) && ctx.Err() == nil; lo += block {
			pot := pot[lo:min(lo+block, len(pot))]
			scanTile(p.tile(room[:], lo, lo+len(pot)), limits, pot, func(lane, row int) {
				cost := t.r.Cost(t.point(side, p.points[lane]), t.point(1-side, lo+row))
				if cost-pot[row] < limits[lane] {
					limits[lane] = visit(start+lane, lo+row, cost)
				}
			})
		}
	}
}

// scanTile tries each pair whose bound less potential is below its lane's limit, which a try may lower.
// It tries the lowest few of each lane first, and the others only if the limit then still lets any pass.
func scanTile(tile, limits, pot []float64, try func(lane, row int)) {
	var lists [lanes]ranking
	var cutoffs [lanes]float64
	copy(cutoffs[:], limits)
	for lane := len(limits); lane < lanes; lane++ { // the spare lanes take nothing
		cutoffs[lane] = math.Inf(-1)
	}
	for row := nextBelow(tile, pot, &cutoffs, 0); row < len(pot); row = nextBelow(tile, pot, &cutoffs, row+1) {
		for lane, bound := range tile[row*lanes:][:lanes] {
			floor := bound - pot[row]
			if floor < cutoffs[lane] {
				cutoffs[lane] = lists[lane].add(entry{floor, row}, cutoffs[lane])
			}
		}
	}
	for lane := range limits {
		list := &lists[lane]
		for _, e := range list.entries[:list.n] {
			if e.floor < limits[lane] {
				try(lane, e.row)
			}
		}
		last := list.entries[leading-1]
		if list.n < leading || last.floor >= limits[lane] {
			continue
		}
		for row, p := range pot {
			floor := tile[row*lanes+lane] - p
			unlisted := floor > last.floor || floor == last.floor && row > last.row
			if floor < limits[lane] && unlisted {
				try(lane, row)
			}
		}
	}
}

// nextBelow returns the next row with a bound less potential below its lane's
// cutoff, or len(pot). It is the inner loop, and takes four lanes at a time.
func nextBelow(tile, pot []float64, cutoffs *[lanes]float64, row int) int {
	for ; row < len(pot); row++ {
		b := (*[lanes]float64)(tile[row*lanes:])
		p := pot[row]
		for k := 0; k < lanes-3; k += 4 {
			if b[k]-p < cutoffs[k] || b[k+1]-p < cutoffs[k+1] || b[k+2]-p < cutoffs[k+2] || b[k+3]-p < cutoffs[k+3] {
				return row
			}
		}
	}
	return row
}

// entry is a row of a tile, with its bound less potential in one lane.
type entry struct {
	floor float64
	row   int
}

// ranking holds the lowest entries in order. Of equal ones, the first added comes first.
type ranking struct {
	entries [leading]entry
	n       int
}

// add takes an entry below the cutoff, and returns the cutoff for the next.
func (r *ranking) add(e entry, cutoff float64) float64 {
	r.n = min(r.n+1, leading)
	k := r.n - 1
	for ; k > 0 && e.floor < r.entries[k-1].floor; k-- {
		r.entries[k] = r.entries[k-1]
	}
	r.entries[k] = e
	if r.n < leading {
		return cutoff
	}
	return r.entries[leading-1].floor
}
