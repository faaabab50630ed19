// Package boxes finds the points whose cost from a given one is low against
// their potentials, without trying them all.
//
// It bounds cost less potential from below over a tree of boxes. Where mass
// moves far, both terms are gradientFactor across a box, but their slopes cancel. The
// bound follows those slopes, so a search opens about log n boxes.
package boxes

import (
	"math"
	"math/bits"

	"github.com/massdist/massdist/internal/ground"
)

// leaf is the number of points in the smallest box.
const leaf = 16

// margin is the share of each term of a bound that is given up to rounding. It
// covers sums over thousands of axes, and Pow, which is not monotone in its last bits.
const margin = 1e-12

// Index is a tree of boxes over points that carry potentials. It is right for
// any order of the points, and fast for that of Arrange.
type Index struct {
	cloud
	r      ground.Power
	leaves int    // box k has the children 2k and 2k+1, and leaves start here
	axes   []axis // by box and axis
	boxes  []box
	pot    []float64
}

// axis describes a box along one axis.
type axis struct {
	centre float64
	half   float64 // of the width
	slope  float64 // of the potential, roughly
}

// box bounds the potential of a point at the offset u from the centre.
type box struct {
	top       float64 // it is at most this,
	intercept float64 // and at most this plus slope·u, plus ‖u‖² if r = 2
}

// New indexes row-major coordinates, which it keeps.
func New(r ground.Power, dim int, coords []float64) *Index {
	n := len(coords) / dim
	leaves := 1 << bits.Len(uint((n-1)/leaf))
	ix := &Index{
		cloud:  cloud{dim, coords},
		r:      r,
		leaves: leaves,
		axes:   make([]axis, 2*leaves*dim),
		boxes:  make([]box, 2*leaves),
		pot:    make([]float64, n),
	}
	lows, highs := make([]float64, 2*leaves), make([]float64, 2*leaves) // by box, on one axis
	for a := range dim {
		for b := 2*leaves - 1; b > 0; b-- {
			lo, hi := math.Inf(1), math.Inf(-1)
			if b < leaves {
				lo, hi = min(lows[2*b], lows[2*b+1]), max(highs[2*b], highs[2*b+1])
			} else {
				for j, end := ix.span(b); j < end; j++ {
					lo, hi = min(lo, coords[j*dim+a]), max(hi, coords[j*dim+a])
				}
			}
			lows[b], highs[b] = lo, hi
			if lo <= hi { // the box is not empty
				centre := lo + (hi-lo)/2
				ix.axes[b*dim+a] = axis{centre: centre, half: max(hi-centre, centre-lo) * (1 + margin)}
			}
		}
	}
	return ix
}

// span returns the range of the points in a box.
func (ix *Index) span(b int) (first, end int) {
	height := bits.Len(uint(ix.leaves)) - bits.Len(uint(b))
	first = (b<<height - ix.leaves) * leaf
	return min(first, len(ix.pot)), min(first+leaf<<height, len(ix.pot))
}

// Load sets the potentials. A point at −Inf is never visited. The partner of a
// point is about where its mass goes, or nil. A wrong one costs time, never a result.
func (ix *Index) Load(point func(j int) (potential float64, partner []float64)) {
	sums := make([]float64, len(ix.axes)) // of the partners in each box
	for j := range ix.pot {
		var partner []float64
		ix.pot[j], partner = point(j)
		if partner == nil {
			partner = ix.point(j)
		}
		for a, z := range partner {
			sums[(ix.leaves+j/leaf)*ix.dim+a] += z
		}
	}
	for b := 2*ix.leaves - 1; b > 0; b-- {
		sum := sums[b*ix.dim:][:ix.dim]
		for a, z := range sum {
			sums[b/2*ix.dim+a] += z
		}
		ix.setSlope(b, sum)
		ix.setBounds(b)
	}
}

// setSlope gives a box the gradient of the cost from its mean partner, which is about that of its potentials.
func (ix *Index) setSlope(b int, partnerSum []float64) {
	first, end := ix.span(b)
	axes := ix.axes[b*ix.dim:][:ix.dim]
	var square float64
	for a := range axes {
		d := axes[a].centre - partnerSum[a]/float64(max(end-first, 1))
		axes[a].slope = d
		square += d * d
	}
	_, gradientFactor := ix.tangent(square)
	for a := range axes {
		axes[a].slope *= gradientFactor
	}
}

// tangent returns the cost of an offset of the given square, and the factor that makes the offset its gradient.
func (ix *Index) tangent(square float64) (cost, gradientFactor float64) {
	switch {
	case ix.r == 2:
		return square, 2
	case square < ground.TinySquare:
		return 0, 0
	}
	cost = ix.r.OfSquare(square)
	return cost, float64(ix.r) * cost / square
}

// setBounds fits a box to the potentials of its points.
func (ix *Index) setBounds(b int) {
	axes := ix.axes[b*ix.dim:][:ix.dim]
	var curvature float64
	if ix.r == 2 {
		curvature = 1
	}
	top, intercept := math.Inf(-1), math.Inf(-1)
	for j, end := ix.span(b); j < end; j++ {
		pot := ix.pot[j]
		if pot > top {
			top = pot
		}
		for a, y := range ix.coords[j*ix.dim:][:len(axes)] {
			u := y - axes[a].centre
			pot -= (axes[a].slope + curvature*u) * u
		}
		if pot > intercept {
			intercept = pot
		}
	}
	var size float64 // of the terms that were taken from a potential
	for _, a := range axes {
		size += (math.Abs(a.slope) + curvature*a.half) * a.half
	}
	if !math.IsInf(top, -1) {
		intercept += margin*(math.Abs(intercept)+2*size) + ground.TinySquare
	}
	ix.boxes[b] = box{top: top, intercept: intercept}
}
