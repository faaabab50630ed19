package boxes

import (
	"math"

	"github.com/massdist/massdist/internal/ground"
)

// Scan visits every point j whose cost from x, less its potential, is below
// limit. Each visit returns the limit from then on. The result is the work:
// the number of boxes and points that were tried.
func (ix *Index) Scan(x []float64, limit float64, visit func(j int, cost float64) float64) (work int) {
	// The search goes depth first, into the child of the lower floor. The other child waits on the stack.
	type waiting struct {
		box   int
		floor float64 // of cost less potential in it
	}
	var stack [40]waiting // deeper than any tree
	stack[0] = waiting{box: 1, floor: math.Inf(-1)}
	for depth := 1; depth > 0; {
		depth--
		b, floor := stack[depth].box, stack[depth].floor
		for floor < limit && b < ix.leaves {
			b *= 2
			var siblingFloor float64
			floor, siblingFloor = ix.floors(b, x)
			if siblingFloor < floor {
				b++
				floor, siblingFloor = siblingFloor, floor
			}
			stack[depth] = waiting{box: b ^ 1, floor: siblingFloor}
			depth++
			work += 2
		}
		if floor < limit {
			limit = ix.scanLeaf(b, x, limit, visit)
			work += leaf
		}
	}
	return work
}

func (ix *Index) scanLeaf(b int, x []float64, limit float64, visit func(int, float64) float64) float64 {
	first := (b - ix.leaves) * leaf
	pot := ix.pot[first:min(first+leaf, len(ix.pot))]
	var costs [leaf]float64
	ix.r.Costs(costs[:len(pot)], x, ix.coords[first*ix.dim:])
	for k, p := range pot {
		if costs[k]-p < limit {
			limit = visit(first+k, costs[k])
		}
	}
	return limit
}

// floors bounds cost less potential from below, over the boxes b and b+1.
func (ix *Index) floors(b int, x []float64) (_, _ float64) {
	if ix.r == 1 {
		return ix.floorOfDistance(b, x), ix.floorOfDistance(b+1, x)
	}
	if ix.r != 2 {
		return ix.floor(b, x), ix.floor(b+1, x)
	}
	// At the offset u from a centre c, the cost is ‖c − x‖² + 2(c − x)·u + ‖u‖², and the last term cancels.
	one, two := ix.axes[b*len(x):][:len(x)], ix.axes[(b+1)*len(x):][:len(x)]
	first, second := -ix.boxes[b].intercept, -ix.boxes[b+1].intercept
	for a, x := range x {
		p, q := &one[a], &two[a]
		d, e := p.centre-x, q.centre-x
		first += d*d*(1-margin) - math.Abs(2*d-p.slope)*p.half
		second += e*e*(1-margin) - math.Abs(2*e-q.slope)*q.half
	}
	return first, second
}

// floor serves any r. The cost is at least that of the box's nearest point and,
// being convex, at least its tangent at the centre.
func (ix *Index) floor(b int, x []float64) float64 {
	axes := ix.axes[b*len(x):][:len(x)]
	var toCentre, toBox float64 // squared distances
	for a, x := range x {
		d := math.Abs(axes[a].centre - x)
		toCentre += d * d
		gap := d*(1-margin) - axes[a].half
		if gap > 0 {
			toBox += gap * gap
		}
	}
	floor := -ix.boxes[b].top
	if toBox >= ground.TinySquare {
		floor += ix.r.OfSquare(toBox) * (1 - margin)
	}
	cost, gradientFactor := ix.tangent(toCentre)
	byTangent := cost*(1-margin*float64(ix.r)) - ix.boxes[b].intercept
	for a, x := range x {
		slope := gradientFactor * (axes[a].centre - x)
		byTangent -= (math.Abs(slope-axes[a].slope) + margin*float64(ix.r)*math.Abs(slope)) * axes[a].half
	}
	if byTangent > floor { // not so if a slope has overflowed
		return byTangent
	}
	return floor
}

// floorOfDistance is floor for r = 1, spelt out because it is the inner loop.
func (ix *Index) floorOfDistance(b int, x []float64) float64 {
	axes := ix.axes[b*len(x):][:len(x)]
	var toCentre, toBox float64 // squared distances
	for a, x := range x {
		d := axes[a].centre - x
		gap := math.Abs(d)*(1-margin) - axes[a].half
		gap += math.Abs(gap) // twice the gap, or 0 inside the box
		toCentre += d * d
		toBox += gap * gap
	}
	if toBox < ground.TinySquare {
		return -ix.boxes[b].top
	}
	floor := math.Sqrt(toBox)*(0.5-margin) - ix.boxes[b].top
	cost := math.Sqrt(toCentre)
	var lost float64 // across the box, where the slopes of cost and potential differ; times the cost
	for a, x := range x {
		lost += math.Abs(axes[a].centre-x-cost*axes[a].slope) * axes[a].half
	}
	byTangent := cost*(1-2*margin) - lost/cost - ix.boxes[b].intercept
	if byTangent > floor {
		return byTangent
	}
	return floor
}
