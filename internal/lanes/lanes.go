// Package lanes shares the cores and the memory budget among many problems.
// Small ones run side by side, each on one thread; large ones take turns with all.
//
// A lane is a goroutine that takes one problem after another. The package divides the [job.Options]
// of the whole job among them, so it stands above package job.
package lanes

import (
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/tree"
)

const (
	// pointsPerThread is the size from which a problem keeps one more thread busy.
	// Loops over points come in chunks of half that many.
	pointsPerThread = 16384
	// manyProblems is how many problems to a thread keep all threads busy without any sharing one.
	manyProblems = 4
)

// Split returns how many of so many problems to run at once, and the options for each.
// The largest problem has the given points, of a dimension, and needs the least bytes.
// The options must have been checked.
func Split(o job.Options, problems, points, dim int, least float64) (lanes int, each job.Options) {
	fit := float64(o.MaxMemory) / max(ampleBytes(points, dim), least+1)
	lanes = min(problems, int(min(fit, float64(o.Threads))))
	// Threads that share a problem wait for each other.
	// So they share only where the problems are too few, or too large for the budget.
	if problems < manyProblems*o.Threads {
		threadsEach := 1 + points/pointsPerThread/2
		lanes = min(lanes, o.Threads/threadsEach)
	}
	lanes = max(lanes, 1)
	return lanes, Each(o, lanes)
}

// ampleBytes returns the memory below which a solver gives up its quicker methods.
func ampleBytes(points, dim int) float64 {
	const (
		perLane       = 8 << 20 // for grids and lists
		perNumber     = 256     // for a point's weight, and for each of its first three coordinates
		perCoordinate = 32      // for the copies of the points
	)
	n := float64(points)
	bytes := perLane + perNumber*n*float64(min(dim, 3)+1) + perCoordinate*n*float64(dim)
	if !tree.HasBoxes(dim) { // a solver then keeps the kernel of all pairs if it can
		return max(bytes, 2*n*n)
	}
	return bytes
}

// Each returns the options for each of so many lanes.
func Each(o job.Options, lanes int) job.Options {
	o.Threads /= lanes
	o.MaxMemory = max(1, o.MaxMemory/int64(lanes))
	return o
}
