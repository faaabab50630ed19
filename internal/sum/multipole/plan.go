package multipole

import (
	"math"

	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/cost"
)

const (
	// firstShare is the part of the tolerance that a cluster is first allowed: a row meets a few hundred.
	firstShare = 1.0 / 200
	// aim is the part of the tolerance that the next plan is to take. Aiming below spent makes a second try rare.
	aim = 0.6
	// tries is how often a region is planned before its rows are left to the check.
	tries = 4
	// largestExponent is where the rounding of an exponent reaches a thousandth. The bounds allow for no more.
	largestExponent = 0x1p42
)

// worker plans and sums one region at a time. Its sums and errors are over exp(floor).
type worker struct {
	*sum
	floor   float64
	allowed float64 // the error that one cluster may cause in a leaf
	pending []int32 // a stack of the clusters that the nodes on the way down have passed on

	steps []step
	far   []simd.Remote
	near  []int32 // clusters to sum pair by pair
	worst float64 // of the steps' bounds
	price float64

	sorted      []simd.Remote
	list        []int32
	block       simd.Block
	sums, costs []float64
}

// step is what one node of the targets takes: far and near are where its parts of those lists end.
type step struct {
	node      int32
	far, near int
	bound     float64 // on the error of its rows, with that of the nodes above it
}

// plan reports whether the region can be served. It adjusts the region's share until the bound fits the tolerance.
func (w *worker) plan(r *region) bool {
	if r.share == 0 {
		r.share = w.share
	}
	b := &w.balls[r.node]
	if r.price = math.Inf(1); b.Radius > widestLeaf {
		return false
	}
	if w.floor = w.lowest(b); !(math.Abs(w.floor)+math.Abs(w.call.Top) < largestExponent) {
		return false
	}
	for range tries {
		w.steps, w.far, w.near, w.pending = w.steps[:0], w.far[:0], w.near[:0], append(w.pending[:0], 0)
		w.allowed, w.worst, w.price = r.share*w.call.Tol, 0, 0
		w.descend(r.node, 0, 0)
		used := w.worst / w.call.Tol
		if r.share, r.price = min(r.share*min(aim/used, 4), aim), w.price; used <= spent {
			break
		}
	}
	return true
}

// descend plans a node of the targets, for the pending clusters from some place on.
func (w *worker) descend(id int32, from int, bound float64) {
	b, left, to := &w.balls[id], w.Targets.Nodes[id].Left, len(w.pending)
	// Accuracy is cheaper where more rows share its price.
	allowed := w.allowed * math.Sqrt(min(1, simd.BlockRows/float64(b.Hi-b.Lo)))
	for k := from; k < to; k++ {
		bound += w.meet(b, left == 0, w.pending[k], allowed)
	}
	w.steps, w.worst = append(w.steps, step{id, len(w.far), len(w.near), bound}), max(w.worst, bound)
	if left != 0 {
		w.descend(left, to, bound)
		w.descend(left+1, to, bound)
	}
	w.pending = w.pending[:to]
}

// meet decides how a cluster reaches a ball of rows, and returns the error that this may cause.
func (w *worker) meet(b *simd.Ball, leaf bool, id int32, allowed float64) float64 {
	c := &w.clusters[id]
	if c.Mass == 0 {
		return 0
	}
	w.price += cost.Meeting
	x, y, z := w.offset(&b.Centre, &c.Centre)
	r, reach := math.Sqrt(x*x+y*y+z*z), b.Radius+c.Radius
	if all := c.Mass * roughExp(c.Top-w.floor-max(r-reach, 0)); all <= allowed {
		return all
	}
	pairs := w.pairPrice * float64(b.Hi-b.Lo) * float64(c.Hi-c.Lo)
	if w.slots[id] >= 0 && reach < widest*r {
		exponent := c.Top - w.floor - r
		size := c.Mass * roughExp(exponent)
		if order, bound := w.table.order(r, b.Radius+c.Bulk, reach, allowed/size); order <= w.moments.Order && w.seriesPrice[order] < pairs {
			w.far = append(w.far, simd.Remote{Offset: [3]float64{x, y, z}, Factor: math.Exp(exponent), Slot: w.slots[id], Order: int32(order)})
			w.price += w.seriesPrice[order]
			return bound * size
		}
	}
	switch left := w.Sources.Nodes[id].Left; {
	case left != 0 && (leaf || c.Radius > b.Radius):
		return w.meet(b, leaf, left, allowed) + w.meet(b, leaf, left+1, allowed)
	case leaf:
		w.near, w.price = append(w.near, id), w.price+pairs
	default:
		w.pending = append(w.pending, id)
	}
	return 0
}
