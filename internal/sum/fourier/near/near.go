// Package near sums a function of distance over the pairs of points that are within its reach.
// That is the near field of a Fourier sum: the rest of the kernel, which its waves leave out.
//
// The targets are taken in blocks. The sources' tree is searched once for each block, and only runs of sources are
// kept, since a list of pairs would outgrow the points. The vector loops narrow those runs down to the pairs.
// They are compiled for both precisions at each of package simd's levels, and follow the level in use there.
package near

import (
	"context"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/tree"
)

// leastTasks is the number of tasks below which they are made smaller, so that few targets still occupy all threads.
const leastTasks = 8

// Field is the near field at some regions of the targets. It is for one goroutine at a time.
type Field struct {
	sources, targets *tree.Tree
	form             bool
	regions          []region // in the order of the targets
	tasks            []task
}

// region is a run of targets that have the same rest.
type region struct {
	lo, hi int32
	rest   *Rest
}

// task is a node of at most maxTargets targets.
type task struct {
	node     int32
	rest     *Rest
	searched bool
	blocks   []block
}

// New returns a field without regions, for points of at most three dimensions.
//
// With form, the sources must be the targets, and only Σ w·dst is right after a sum. That takes half the time:
// a pair whose two points have the same *Rest is counted twice at one of them, and not at the other.
func New(sources, targets *tree.Tree, form bool) *Field {
	return &Field{sources: sources, targets: targets, form: form}
}

// Add gives a rest to a node of the targets. Nodes must be disjoint, and be added in the order of the targets,
// before the first sum. They need not cover all targets.
func (f *Field) Add(node int32, rest *Rest) {
	if rest.reach == 0 {
		return
	}
	n := &f.targets.Nodes[node]
	last := len(f.regions) - 1
	if last >= 0 && f.regions[last].hi == n.Lo && f.regions[last].rest == rest {
		f.regions[last].hi = n.Hi
	} else {
		f.regions = append(f.regions, region{n.Lo, n.Hi, rest})
	}
	f.addTasks(node, rest)
}

func (f *Field) addTasks(node int32, rest *Rest) {
	n := &f.targets.Nodes[node]
	if n.Left == 0 || n.Len() <= min(maxTargets, f.targets.N/leastTasks) {
		f.tasks = append(f.tasks, task{node: node, rest: rest})
		return
	}
	f.addTasks(n.Left, rest)
	f.addTasks(n.Left+1, rest)
}

// Empty reports whether a sum would add nothing, because the field has no region.
func (f *Field) Empty() bool { return len(f.tasks) == 0 }

// Sum adds the field of the weights w to dst. For a slope, dst has a run of all the targets for each axis, and terms
// are multiplied by x − y. The result does not depend on the number of threads.
//
// In single precision, a weight below 1e-24 of another one nearby may count as 0.
func (f *Field) Sum(ctx context.Context, threads int, dst, w []float64) error {
	w = w[:f.sources.N]
	workers := make([]*worker, max(threads, 1))
	// Neighbouring tasks share most of their sources, so a worker takes a few in a row.
	batch := max(1, min(8, len(f.tasks)/(16*len(workers))))
	err := par.Batches(ctx, threads, len(f.tasks), batch, func(id, lo, hi int) error {
		if workers[id] == nil {
			workers[id] = idleWorkers.Get().(*worker)
		}
		for t := lo; t < hi; t++ {
			if err := workers[id].run(ctx, f, &f.tasks[t], dst, w); err != nil {
				return err
			}
		}
		return nil
	})
	for _, k := range workers {
		if k != nil {
			idleWorkers.Put(k)
		}
	}
	return err
}

// halves reports whether a rest's pairs are taken from one side only.
func (f *Field) halves(rest *Rest) bool { return f.form && !rest.slope }
