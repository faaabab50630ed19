// Package need tells, before any work, the least memory budget for each kind of work.
//
// A need has two parts. The arrays of the points cannot do with less. The room for grids, tiles and
// Newton's matrix can, but below some size the fast methods give way to ones that take many times as long.
// So an entry point refuses a budget below the sum, and names it. Work that is made of
// other work adds up these same functions, so no step refuses what its caller accepted.
//
// The room was fitted to uniform clouds of 25,000 to 200,000 points a side. It is
// about the least at which the work takes under three times as long as with no budget.
package need

import (
	"math"

	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/tree"
)

// Memory is a need, in bytes.
type Memory struct{ Arrays, Room float64 }

// Total returns the least budget.
func (m Memory) Total() float64 { return m.Arrays + m.Room }

const (
	// finestPair is the tolerance at which a Fourier sum stops.
	finestPair = 1e-13
	// pairDigits is about how much finer than an MMD's tolerance that of one pair is.
	pairDigits = 2000
)

// The tables below are by dimension.
var (
	// wideGrid is the room for a Fourier sum of a kernel about as wide as the data, whatever the points.
	wideGrid = [...]float64{1: 1 << 20, 2: 4 << 20, 3: 20 << 20}
	// kinkBytes is the room for each point under a kernel with a kink or a heavy tail,
	// whose grids grow with the points.
	kinkBytes = [...]float64{1: 16, 2: 40, 3: 120}
	// mostGridBytes bounds the room for each point.
	// Grids that are larger still gain little over the pairs of neighbours.
	mostGridBytes = [...]float64{1: 50, 2: 200, 3: 700}
)

// Sum returns the room for a linear sum between two clouds, measured in the kernel's scale.
// The tolerance is that of one pair.
func Sum(k radial.Kernel, tol float64, x, y Cloud) float64 {
	dim, points := x.Dim, float64(x.Points+y.Points)
	if !tree.HasBoxes(dim) {
		return packed(points, dim)
	}
	var room float64
	if !k.Gaussian {
		room = wideGrid[dim] + kinkBytes[dim]*points
	}
	if k.Smooth {
		// A grid has modesPerScale on each axis, over the crowded cells
		// and a margin that keeps their periodic copies apart.
		const margin, modeBytes = 8, 56
		// A Gaussian's spectrum falls below the tolerance at a frequency that grows as this root.
		modesPerScale := 1.2 * math.Sqrt(-math.Log(max(tol, finestPair)))
		side := math.Pow(max(x.Crowded, y.Crowded), 1/float64(dim))
		room = max(room, modeBytes*math.Pow(modesPerScale*(side+margin), float64(dim)))
	}
	return min(room, mostGridBytes[dim]*points)
}

// packed returns the bytes of points that are laid out for matrix products,
// with a few vectors and the padding of both sides.
func packed(points float64, dim int) float64 {
	const vectors, padding = 3, 512
	return 8 * (points + padding) * float64(dim+vectors)
}

// Scale returns the length in which to measure clouds for sums of a kernel. Only a smooth one's grids follow it.
func Scale(k radial.Kernel) float64 {
	if !k.Smooth {
		return math.Inf(1)
	}
	return k.Scale
}

// Pool returns the bytes of so many points in one tree, and of the vectors that their MMD takes.
func Pool(dim, points int) float64 { return tree.Bytes(dim, points) + 56*float64(points) }

// MMD returns the need of the discrepancy between two clouds, measured in the kernel's scale.
func MMD(k radial.Kernel, tol float64, x, y Cloud) Memory {
	return Memory{Arrays: Pool(x.Dim, x.Support+y.Support), Room: Sum(k, tol/pairDigits, x, y)}
}

// PermutationBytes is what a permutation test takes for each point, beside the MMD.
const PermutationBytes = 32

// GradientBytes returns what the MMD's gradients take for each point, beside the MMD.
func GradientBytes(dim int) float64 { return 16 * float64(1+dim) }

// Witness returns the bytes for the witness at so many other points, beside the MMD.
func Witness(dim, points int) float64 { return tree.Bytes(dim, points) + 48*float64(points) }

const (
	// LineBytes is what a worker takes for each point of a slice.
	LineBytes = 40
	// UsualCircles is the room for one worker's Fourier sums on slices,
	// unless the kernel is far narrower than the data.
	UsualCircles = 32 << 20
)

// Discrepancy returns the least budget for an MMD, which is estimated from so many slices unless that is 0.
func Discrepancy(k radial.Kernel, tol float64, slices int, x, y Cloud) float64 {
	if slices > 0 && x.Dim > 1 {
		return Sliced(x.Dim, x.Support+y.Support, slices).Total()
	}
	return MMD(k, tol, x, y).Total()
}

// Sliced returns the need of an MMD of so many points from slices, for one worker.
func Sliced(dim, points, slices int) Memory {
	const weights, places = 48, 8 * 16 // up to 16 slices are projected at once
	directions := 8*float64(dim)*float64(min(dim, slices)) + 24*float64(slices)
	return Memory{Arrays: (weights+places+LineBytes)*float64(points) + directions, Room: UsualCircles}
}
