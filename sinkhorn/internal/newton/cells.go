package newton

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/tree"
)

// cells gathers one side's points. Where they are sparse, a cell is a point.
type cells struct {
	*tree.Tree           // of the cells' centres
	of         []int32   // each point's cell; nil if the cells are the points
	share      []float64 // of each point in its cell's centre
	centres    []float64 // the tree's points, each with its coordinates together
}

// numberCubes gives each point a cell, by the unit cube that holds its place, and counts the cells.
// Chunks of the sorted points go on their own, so a cube on their border makes two cells.
func numberCubes(threads, n, axes int, place func(axis, i int) float64) (of []int32, count int) {
	const (
		slots     = 2 * par.Chunk
		golden    = 0x9e3779b97f4a7c15 // 2⁶⁴ over the golden ratio, which spreads keys evenly
		toLowBits = 0x1.8p52           // adding this puts a whole number into a double's lowest bits
	)
	type slot struct {
		key  uint64
		cell int32 // from 1
	}
	of = make([]int32, n)
	tables := make([][]slot, threads) // a hash table of cubes for each worker, with linear probing
	counts := par.Map(threads, n, func(worker, lo, hi int) (count int32) {
		size := uint64(slots)
		for size >= 4*uint64(hi-lo) {
			size /= 2
		}
		table := append(tables[worker][:0], make([]slot, size)...)
		tables[worker] = table
		for i := lo; i < hi; i++ {
			var key uint64
			for a := range axes { // two cubes share a key once in 2⁶⁴ times, which would only cost a sweep
				cube := math.Float64bits(math.Floor(place(a, i)) + toLowBits)
				key = (key ^ key>>29 ^ cube) * golden
			}
			at := key >> 40 & (size - 1)
			for table[at].cell != 0 && table[at].key != key {
				at = (at + 1) & (size - 1)
			}
			if table[at].cell == 0 {
				count++
				table[at] = slot{key, count}
			}
			of[i] = table[at].cell - 1
		}
		return count
	})
	return of, renumber(of, counts)
}

// numberRuns is numberCubes above three dimensions, where a cell is a run of points whose places lie close together.
func numberRuns(threads, n, axes int, place func(axis, i int) float64) (of []int32, count int) {
	of = make([]int32, n)
	counts := par.Map(threads, n, func(_, lo, hi int) (count int32) {
		i := lo
		tree.CloseRuns(lo, hi, axes, 1, place, func(end int) bool {
			for ; i < end; i++ {
				of[i] = count
			}
			count++
			return true
		})
		return count
	})
	return of, renumber(of, counts)
}

// renumber makes one count of the cells that each chunk has counted from 0, and returns it.
func renumber(of, counts []int32) (count int) {
	for chunk, found := range counts {
		for i := chunk * par.Chunk; i < min(len(of), (chunk+1)*par.Chunk); i++ {
			of[i] += int32(count)
		}
		count += int(found)
	}
	return count
}

// newCells puts each numbered cell at its points' centre of mass.
func newCells(ctx context.Context, threads int, t *tree.Tree, of []int32, count int, masses []float64) (*cells, error) {
	const tiny = 1e-280 // keeps a cell without mass at its points' mean
	c := &cells{of: of, share: make([]float64, t.N)}
	totals := make([]float64, count)
	coords := make([]float64, count*t.Dim)
	par.Range(threads, t.N, func(lo, hi int) { // a cell lies within one chunk
		for i := lo; i < hi; i++ {
			totals[of[i]] += masses[i] + tiny
		}
		for i := lo; i < hi; i++ {
			c.share[i] = (masses[i] + tiny) / totals[of[i]]
			for a := range t.Dim {
				coords[int(of[i])*t.Dim+a] += c.share[i] * t.Coords[a*t.N+i]
			}
		}
	})
	var err error
	if c.Tree, err = tree.New(ctx, threads, t.Dim, coords, nil); err != nil {
		return nil, err
	}
	c.centres = make([]float64, c.N*c.Dim)
	for a := range c.Dim {
		for k, x := range c.Axis(a) {
			c.centres[k*c.Dim+a] = x
		}
	}
	return c, nil
}

// total adds up a value over each cell's points, into dst in the order of the centres.
func (c *cells) total(threads int, dst []float64, value func(i int) float64) []float64 {
	sums := dst
	if c.of != nil {
		sums = make([]float64, len(c.Index))
	}
	par.Range(threads, max(c.N, len(c.of)), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			if c.of == nil {
				sums[i] = value(i)
			} else {
				sums[c.of[i]] += value(i)
			}
		}
	})
	if c.of != nil {
		c.Gather(threads, dst, sums, 1)
	}
	return dst
}

// totals is total into a new vector.
func (c *cells) totals(threads int, value func(i int) float64) []float64 {
	return c.total(threads, make([]float64, c.N), value)
}

// ofPoints returns each point's label, which is that of its cell.
func (c *cells) ofPoints(labels []int32) []int32 {
	if c.of == nil {
		return labels
	}
	ofPoints := make([]int32, len(c.of))
	for i, cell := range c.of {
		ofPoints[i] = labels[c.Index[cell]]
	}
	return ofPoints
}

// mean is total for the value at each centre, of a function that is about linear on a cell.
func (c *cells) mean(threads int, dst []float64, value func(i int) float64) []float64 {
	if c.of == nil {
		return c.total(threads, dst, value)
	}
	c.total(threads, dst, func(i int) float64 { return c.share[i] * value(i) })
	if c.N < len(c.Index) { // some cells have the same centre
		for k, merged := range c.totals(threads, func(i int) float64 { return c.share[i] }) {
			dst[k] /= merged
		}
	}
	return dst
}

// addTo adds to each point its cell's value, followed along the cell's slope, and cut off at a limit.
// Steps between the cells would spoil a smooth correction's residual, and double the sweeps.
func (c *cells) addTo(threads int, dst []float64, points *tree.Tree, values, slopes []float64, limit float64) {
	par.Range(threads, len(dst), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			var value float64
			if c.of == nil {
				value = values[i]
			} else {
				cell := c.Index[c.of[i]]
				value = values[cell]
				for a := 0; slopes != nil && a < c.Dim; a++ {
					at := int(cell)*c.Dim + a
					value += slopes[at] * (points.Coords[a*points.N+i] - c.centres[at])
				}
			}
			if !(math.Abs(value) <= limit) {
				value = math.Copysign(limit, value)
			}
			dst[i] += value
		}
	})
}
