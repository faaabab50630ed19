package tree

import "math/bits"

// input is two row-major tables of points. The rows of the second are numbered on from those of the first.
type input struct {
	parts [2][]float64
	dim   int
	split int // the number of the second part's first row
}

func newInput(dim int, first, second []float64) input {
	return input{parts: [2][]float64{first, second}, dim: dim, split: len(first) / dim}
}

// locate returns the part that holds a row, and where it starts there.
// It takes the part from a sign bit, since a branch would be mispredicted half the time.
func (in *input) locate(i int32) (part, at int) {
	part = int(uint(in.split-1-int(i)) >> (bits.UintSize - 1))
	return part & 1, (int(i) - part*in.split) * in.dim
}

func (in *input) row(i int32) []float64 {
	part, at := in.locate(i)
	return in.parts[part][at : at+in.dim]
}

// fetch copies one column of the given rows. The loads have a loop of their
// own, so short that many cache misses are in flight at once.
func (in *input) fetch(dst []float64, rows []int32, column int) {
	var from [512]*float64
	for len(rows) > 0 {
		n := min(len(rows), len(from))
		for k, i := range rows[:n] {
			part, at := in.locate(i)
			from[k] = &in.parts[part][at+column]
		}
		for k := range dst[:n] {
			dst[k] = *from[k]
		}
		dst = dst[n:]
		rows = rows[n:]
	}
}

// cacheLine is how many numbers fill a line of the cache.
const cacheLine = 8

// transpose copies all columns of a few rows, stride apart. With many columns,
// that reads and writes each cache line once, where fetch would come back to it.
func (in *input) transpose(dst []float64, stride int, rows *[cacheLine]int32) {
	a, b, c, d := in.row(rows[0]), in.row(rows[1]), in.row(rows[2]), in.row(rows[3])
	e, f, g, h := in.row(rows[4]), in.row(rows[5]), in.row(rows[6]), in.row(rows[7])
	for k := range a {
		to := (*[cacheLine]float64)(dst[k*stride:])
		to[0], to[1], to[2], to[3], to[4], to[5], to[6], to[7] = a[k], b[k], c[k], d[k], e[k], f[k], g[k], h[k]
	}
}
