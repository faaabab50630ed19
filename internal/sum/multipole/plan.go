package multipole

import (
	"math"

	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/cost"
)

const (
	// firstShare is the part of the tolerance that a cluster is first allowed: a row meets a few hundred.
	firstShare = 1.0 / 200
	// aimedShare is the part of the tolerance that the next plan is to take. It lies below boundShare, which makes
	// a second try rare.
	aimedShare = 0.6
	// largestRise is the factor by which a cluster's share may grow from one plan to the next.
	largestRise = 4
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

	// The plan.
	steps []step
	far   []simd.Remote // clusters to take by series
	near  []int32       // clusters to sum pair by pair
	worst float64       // the largest of the steps' bounds
	price float64

	// Scratch space for running it.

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
	r.price = math.Inf(1)
	if b.Radius > widestLeaf {
		return false
	}
	w.floor = w.lowest(b)
	if !(math.Abs(w.floor)+math.Abs(w.call.Top) < largestExponent) {
		return false
	}
	for range tries {
		w.reset(r.share)
		w.planNode(r.node, 0, 0)
		used := w.worst / w.call.Tol
		r.share = min(r.share*min(aimedShare/used, largestRise), aimedShare)
		r.price = w.price
		if used <= boundShare {
			break
		}
	}
	return true
}

// reset starts an empty plan, in which one cluster may take some share of the tolerance.
func (w *worker) reset(share float64) {
	w.steps = w.steps[:0]
	w.far = w.far[:0]
	w.near = w.near[:0]
	w.pending = append(w.pending[:0], 0) // the root of the sources
	w.allowed = share * w.call.Tol
	w.worst = 0
	w.price = 0
}

// planNode plans a node of the targets and those below it, for the clusters in pending[from:].
// The nodes above it have caused an error of up to bound.
func (w *worker) planNode(id int32, from int, bound float64) {
	b := &w.balls[id]
	left := w.Targets.Nodes[id].Left
	to := len(w.pending)
	// Accuracy is cheaper where more rows share its price.
	allowed := w.allowed * math.Sqrt(min(1, simd.BlockRows/float64(b.Hi-b.Lo)))
	for k := from; k < to; k++ {
		bound += w.planCluster(b, left == 0, w.pending[k], allowed)
	}
	w.steps = append(w.steps, step{node: id, far: len(w.far), near: len(w.near), bound: bound})
	w.worst = max(w.worst, bound)
	if left != 0 {
		w.planNode(left, to, bound)
		w.planNode(left+1, to, bound)
	}
	w.pending = w.pending[:to]
}

// planCluster decides how a cluster reaches a ball of rows, and returns the error that this may cause.
func (w *worker) planCluster(b *simd.Ball, leaf bool, id int32, allowed float64) float64 {
	c := &w.clusters[id]
	if c.Mass == 0 {
		return 0
	}
	w.price += cost.Meeting
	x, y, z := w.offset(&b.Centre, &c.Centre)
	r := math.Sqrt(x*x + y*y + z*z)
	reach := b.Radius + c.Radius

	// Drop it, if all of it is within the error that is allowed.
	all := c.Mass * roughExp(c.Top-w.floor-max(r-reach, 0))
	if all <= allowed {
		return all
	}

	// Take it by a series, if one is accurate enough and cheaper than the pairs.
	pairs := w.pairPrice * float64(b.Hi-b.Lo) * float64(c.Hi-c.Lo)
	if w.slots[id] >= 0 && reach < largestTau*r {
		exponent := c.Top - w.floor - r
		size := c.Mass * roughExp(exponent)
		order, bound := w.table.order(r, b.Radius+c.Bulk, reach, allowed/size)
		if order <= w.moments.Order && w.seriesPrice[order] < pairs {
			w.far = append(w.far, simd.Remote{
				Offset: [3]float64{x, y, z},
				Factor: math.Exp(exponent),
				Slot:   w.slots[id],
				Order:  int32(order),
			})
			w.price += w.seriesPrice[order]
			return bound * size
		}
	}

	// Otherwise open the larger of the two. Two leaves are summed pair by pair.
	switch left := w.Sources.Nodes[id].Left; {
	case left != 0 && (leaf || c.Radius > b.Radius):
		return w.planCluster(b, leaf, left, allowed) + w.planCluster(b, leaf, left+1, allowed)
	case leaf:
		w.near = append(w.near, id)
		w.price += pairs
	default:
		w.pending = append(w.pending, id)
	}
	return 0
}
