package sum

import (
	"context"
	"math"
	"runtime"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/internal/sum/dense"
)

// Labelling gives each point the label 0 or 1. That of the point in slot i is bit i%32 of word i/32.
type Labelling = []uint32

// label returns that of the point in a slot.
func label(l Labelling, slot int) uint32 { return l[slot>>5] >> (slot & 31) & 1 }

// MaxBatch is the most labellings to take at a time. Their sums for a panel of targets then stay in the second cache.
const MaxBatch = 1024

// Labelled takes the forms wᵀKw of many labellings of one cloud, as a permutation test needs them.
// A point's weight depends only on its label. It is for one goroutine at a time.
type Labelled struct {
	// Slots has the slot of each point that the cloud was made from. That is its place in sorted order, where
	// coincident points, which the cloud has merged, stand side by side.
	Slots []int32

	forms     *Forms
	weights   [2]float64 // by label
	positions []int32    // each slot's place in the cloud; nil if no points coincide
}

// Labelled returns the forms of labellings under which a point with the label b has the weight weights[b].
func (f *Forms) Labelled(weights [2]float64) *Labelled {
	index := f.Cloud.Index
	l := &Labelled{Slots: index, forms: f, weights: weights}
	if len(index) == f.Cloud.N {
		return l
	}
	next := make([]int32, f.Cloud.N+1) // the next free slot of each place, by a counting sort
	for _, at := range index {
		next[at+1]++
	}
	for at := range f.Cloud.N {
		next[at+1] += next[at]
	}
	l.Slots = make([]int32, len(index))
	l.positions = make([]int32, len(index))
	for i, at := range index {
		slot := next[at]
		next[at]++
		l.Slots[i] = slot
		l.positions[slot] = at
	}
	return l
}

// Evaluate returns a combination's value to the goal, and the forms of some first labellings by the same operator.
// That operator serves all later labellings, so Evaluate must come before the other methods.
func (l *Labelled) Evaluate(
	ctx context.Context, c Combination, goal Goal, first []Labelling,
) (Estimate, []float64, error) {
	cloud := l.forms.Cloud
	// A second pass over all pairs would cost as much as the first.
	if dense.Serves(cloud.Dim) && len(first) <= l.vectorsThatFit() {
		return l.forms.refine(ctx, c, goal, l.weighAll(memory.Floats(len(first)*cloud.N), first))
	}
	e, _, err := l.forms.refine(ctx, c, goal, nil)
	if err != nil {
		return Estimate{}, nil, err
	}
	forms, err := l.Forms(ctx, first)
	return e, forms, err
}

// Forms returns those of the labellings, each as accurate as the value of [Labelled.Evaluate].
func (l *Labelled) Forms(ctx context.Context, labellings []Labelling) ([]float64, error) {
	forms := make([]float64, len(labellings))
	step := max(1, min(len(labellings), l.vectorsThatFit()))
	w := memory.Floats(step * l.forms.Cloud.N)
	for lo := 0; lo < len(labellings); lo += step {
		hi := min(len(labellings), lo+step)
		if err := l.forms.op.Apply(ctx, forms[lo:hi], l.weighAll(w, labellings[lo:hi])); err != nil {
			return nil, err
		}
	}
	return forms, nil
}

// Rounding returns the rounding error of a labelling's form.
func (l *Labelled) Rounding(labelling Labelling) float64 {
	w := memory.Floats(l.forms.Cloud.N)
	l.weigh(w, labelling)
	return FormRounding * floats.Norm(w, 1) * floats.Norm(w, 2) * l.forms.op.Max()
}

// price returns the nanoseconds of [Labelled.Forms] for so many labellings.
func (l *Labelled) price(count int) float64 {
	one, cloud := l.forms.op.Price(), l.forms.Cloud
	if !dense.Serves(cloud.Dim) {
		return float64(count) * one
	}
	n := float64(cloud.N)
	return one + float64(count)*cost.BatchedPair*n*n/2 // the labellings share the kernel's values
}

// vectorsThatFit returns how many weight vectors an eighth of the room for grids holds.
func (l *Labelled) vectorsThatFit() int {
	return int(l.forms.Options.GridBytes(0) / 8 / float64(8*l.forms.Cloud.N))
}

// weigh sets w to a labelling's weights at the cloud's points.
func (l *Labelled) weigh(w []float64, labelling Labelling) {
	if l.positions == nil {
		for slot := range w {
			w[slot] = l.weights[label(labelling, slot)]
		}
		return
	}
	var counts [2]int
	for slot, at := range l.positions {
		counts[label(labelling, slot)]++
		lastHere := slot+1 == len(l.positions) || l.positions[slot+1] != at
		if lastHere {
			w[at] = l.weights[0]*float64(counts[0]) + l.weights[1]*float64(counts[1])
			counts = [2]int{}
		}
	}
}

// weighAll fills the start of w with the weights of one labelling after another, and returns that part.
func (l *Labelled) weighAll(w []float64, labellings []Labelling) []float64 {
	n := l.forms.Cloud.N
	par.Each(l.forms.Options.Threads, len(labellings), func(_, k int) { l.weigh(w[k*n:][:n], labellings[k]) })
	return w[:len(labellings)*n]
}

// AllPairsDuration estimates, to within a factor of a few, how long one form over so many points takes, and then
// counting so many labellings. It is 0 in the dimensions where faster methods than all pairs serve.
func AllPairsDuration(dim, points, labellings, threads int) time.Duration {
	if !dense.Serves(dim) {
		return 0
	}
	// The form takes one pass in double precision, and each batch one in single precision, at half the price.
	batches := math.Ceil(float64(labellings) / MaxBatch)
	pair := cost.DensePair(dim)*(1+batches/2) + float64(labellings)*cost.LabelledPair
	n, cores := float64(points), float64(min(threads, runtime.NumCPU()))
	return time.Duration(min(n*n/2*pair/cores, 0x1p62))
}
