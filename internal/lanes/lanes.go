// Package lanes shares the cores and the memory budget among many problems.
// Small ones run side by side, each on one thread; large ones take turns with all.
package lanes

import "github.com/massdist/massdist/internal/job"

const (
	// pointsPerThread is the size from which a problem keeps one more thread busy.
	// Loops over points come in chunks of half that many.
	pointsPerThread = 16384
	// A lane gets at least so much memory for each coordinate and weight, and for its
	// grids and lists. Under less, a solver gives up its quicker methods.
	bytesPerNumber, bytesPerLane = 256, 8 << 20
)

// Split returns how many of so many problems to run at once, and the options for each.
// The largest has the given points, of a dimension, and needs the least bytes. The options must have been checked.
func Split(o job.Options, problems, points, dim int, least float64) (lanes int, each job.Options) {
	// Threads that share a problem wait for each other, so they share only where the problems are too few or too large.
	room := float64(o.MaxMemory) / (bytesPerLane + bytesPerNumber*float64(points)*float64(min(dim, 3)+1) + 32*float64(points)*float64(dim))
	room = min(room, float64(o.MaxMemory)/(least+1))
	if dim > 3 { // a solver keeps the kernel of all pairs if it can
		room = min(room, float64(o.MaxMemory)/(2*float64(points)*float64(points)))
	}
	lanes = max(1, min(o.Threads, problems, int(min(room, float64(o.Threads)))))
	if problems < 4*o.Threads {
		lanes = max(1, min(lanes, o.Threads/(1+points/pointsPerThread/2)))
	}
	return lanes, Each(o, lanes)
}

// Each returns the options for each of so many lanes.
func Each(o job.Options, lanes int) job.Options {
	o.Threads /= lanes
	o.MaxMemory = max(1, o.MaxMemory/int64(lanes))
	return o
}
