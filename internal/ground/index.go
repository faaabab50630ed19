package ground

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"slices"
)

// leaf is the number of points in the smallest box of an Index.
const leaf = 16

// Arrange sorts indices of points into k-d order: every run of 2ᵏ that starts
// at a multiple of 2ᵏ is one cell. The result does not depend on the order given.
func Arrange(ctx context.Context, dim int, coords []float64, order []int) error {
	if len(order) < 2 {
		return nil
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	axis, widest := 0, 0.0
	for a := range dim {
		lo, hi := math.Inf(1), math.Inf(-1)
		for _, i := range order {
			lo, hi = min(lo, coords[i*dim+a]), max(hi, coords[i*dim+a])
		}
		if hi-lo > widest {
			axis, widest = a, hi-lo
		}
	}
	slices.SortFunc(order, func(i, j int) int {
		x, y := coords[i*dim:][:dim], coords[j*dim:][:dim]
		if c := cmp.Compare(x[axis], y[axis]); c != 0 {
			return c
		}
		return cmp.Or(slices.Compare(x, y), i-j)
	})
	half := 1 << (bits.Len(uint(len(order)-1)) - 1)
	if err := Arrange(ctx, dim, coords, order[:half]); err != nil {
		return err
	}
	return Arrange(ctx, dim, coords, order[half:])
}

// Index is a tree of boxes over points that carry potentials. It is right for
// any order of the points, and fast for that of Arrange.
type Index struct {
	r      Power
	dim    int
	coords []float64
	leaves int       // box k has the children 2k and 2k+1, and leaves start here
	lo, hi []float64 // corners of each box
	top    []float64 // highest potential in each box
	pot    []float64
}

// NewIndex indexes row-major coordinates, which it keeps.
func NewIndex(r Power, dim int, coords []float64) *Index {
	n := len(coords) / dim
	leaves := 1 << bits.Len(uint((n-1)/leaf))
	ix := &Index{
		r: r, dim: dim, coords: coords, leaves: leaves,
		lo:  slices.Repeat([]float64{math.Inf(1)}, 2*leaves*dim),
		hi:  slices.Repeat([]float64{math.Inf(-1)}, 2*leaves*dim),
		top: make([]float64, 2*leaves), pot: make([]float64, n),
	}
	widen := func(box int, lo, hi []float64) {
		for a := range dim {
			k := box*dim + a
			ix.lo[k], ix.hi[k] = min(ix.lo[k], lo[a]), max(ix.hi[k], hi[a])
		}
	}
	for j := range n {
		widen(leaves+j/leaf, coords[j*dim:], coords[j*dim:])
	}
	for box := 2*leaves - 1; box > 1; box-- {
		widen(box/2, ix.lo[box*dim:], ix.hi[box*dim:])
	}
	return ix
}

// Load sets the potentials. A point at −Inf is never visited.
func (ix *Index) Load(potential func(j int) float64) {
	for box := range ix.top {
		ix.top[box] = math.Inf(-1)
	}
	for j := range ix.pot {
		box := ix.leaves + j/leaf
		ix.pot[j] = potential(j)
		ix.top[box] = max(ix.top[box], ix.pot[j])
	}
	for box := ix.leaves - 1; box > 0; box-- {
		ix.top[box] = max(ix.top[2*box], ix.top[2*box+1])
	}
}

// Scan visits every point j whose cost from x, less its potential, is below
// limit. Each visit returns the limit from then on.
func (ix *Index) Scan(x []float64, limit float64, visit func(j int, cost float64) float64) {
	ix.scan(1, x, limit, visit)
}

func (ix *Index) scan(box int, x []float64, limit float64, visit func(int, float64) float64) float64 {
	if box >= ix.leaves {
		first := (box - ix.leaves) * leaf
		for j := first; j < min(first+leaf, len(ix.pot)); j++ {
			if c := ix.r.Cost(x, ix.coords[j*ix.dim:]); c-ix.pot[j] < limit {
				limit = visit(j, c)
			}
		}
		return limit
	}
	a, b := 2*box, 2*box+1
	floorA, floorB := ix.floor(a, x), ix.floor(b, x)
	if floorB < floorA {
		a, b, floorA, floorB = b, a, floorB, floorA
	}
	if floorA < limit {
		limit = ix.scan(a, x, limit, visit)
	}
	if floorB < limit {
		limit = ix.scan(b, x, limit, visit)
	}
	return limit
}

// floor bounds cost less potential from below, over a box.
func (ix *Index) floor(box int, x []float64) float64 {
	lo, hi := ix.lo[box*ix.dim:][:len(x)], ix.hi[box*ix.dim:][:len(x)]
	var square float64
	for a := range x {
		d := max(lo[a]-x[a], x[a]-hi[a], 0)
		square += d * d
	}
	if square < tinySquare {
		return -ix.top[box]
	}
	// Pow is not monotone in its last bits.
	return ix.r.ofSquare(square)*(1-1e-12) - ix.top[box]
}
