package pairs

import (
	"math"
	"slices"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/tree"
)

// newSources regroups a binary tree into one of fans: nodes with up to eight children, whose bounds are
// taken at once in the lanes of a vector. The fans come in breadth-first order.
func newSources(t *tree.Tree) simd.Sources {
	leaves := make([]int32, len(t.Nodes)) // how many lie under each node
	for id, n := range slices.Backward(t.Nodes) {
		leaves[id] = 1
		if n.Left != 0 {
			leaves[id] = leaves[n.Left] + leaves[n.Left+1]
		}
	}
	var slots [][]int32 // for each fan, the nodes that are its children
	for queue := []int32{0}; len(queue) > 0; queue = queue[1:] {
		ids := fanOut(t, leaves, queue[0])
		slots = append(slots, ids)
		for _, id := range ids {
			if t.Nodes[id].Left != 0 {
				queue = append(queue, id)
			}
		}
	}
	s := simd.Sources{Points: &t.Points, Fans: make([]simd.Fan, len(slots)), Axes: make([]simd.FanAxis, len(slots)*t.Dim)}
	var children int32
	for k, ids := range slots {
		fan := &s.Fans[k]
		for c := range fan.Top {
			fan.Top[c], fan.Peak[c] = math.Inf(-1), math.Inf(-1)
		}
		for c, id := range ids {
			n := &t.Nodes[id]
			fan.Lo[c], fan.Hi[c] = n.Lo, n.Hi
			fan.LogCount[c] = math.Log(float64(n.Len()))
			if n.Left != 0 {
				children++
				fan.Child[c] = children
			}
		}
	}
	for a := range t.Dim {
		extent := t.Extents(a)
		for k, ids := range slots {
			axis := &s.AxesOf(k)[a]
			for c, id := range ids {
				axis.Centre[c], axis.Half[c] = tree.Halves(extent(id))
			}
		}
	}
	return s
}

// fanOut returns the nodes that become the slots of a node's fan. It opens the
// largest in turn, but keeps whole those whose leaves would fill a fan of their own.
func fanOut(t *tree.Tree, leaves []int32, root int32) []int32 {
	keepWhole := int32(simd.FanWidth)
	if leaves[root] <= simd.FanWidth {
		keepWhole = 1
	}
	ids := append(make([]int32, 0, simd.FanWidth), root)
	for len(ids) < simd.FanWidth {
		largest := 0
		for k, id := range ids {
			if leaves[id] > leaves[ids[largest]] {
				largest = k
			}
		}
		if leaves[ids[largest]] <= keepWhole {
			break
		}
		left := t.Nodes[ids[largest]].Left
		ids = slices.Replace(ids, largest, largest+1, left, left+1)
	}
	return ids
}

// fit lays a plane above the log-weights of every slot of every fan, from the leaves up.
func fit(threads int, k *simd.Kernel, s *simd.Sources) {
	const batch = 32 // fans to a task
	par.Each(threads, par.Count(len(s.Fans), batch), func(_, task int) {
		for id := task * batch; id < min(len(s.Fans), (task+1)*batch); id++ {
			k.FitLeaves(s, id)
		}
	})
	for id := len(s.Fans) - 1; id >= 0; id-- {
		for c, child := range s.Fans[id].Child {
			if child != 0 {
				boundChildren(s, id, c, int(child))
			}
		}
	}
}

// heaviest returns the source with the largest weight, by following the peaks that fit has set.
func heaviest(s *simd.Sources) int32 {
	fan := &s.Fans[0]
	for {
		c := slices.Index(fan.Peak[:], slices.Max(fan.Peak[:]))
		if fan.Child[c] == 0 {
			return fan.Lo[c] + int32(slices.Index(s.Weights[fan.Lo[c]:], fan.Peak[c]))
		}
		fan = &s.Fans[fan.Child[c]]
	}
}

// boundChildren gives slot c of a fan the mean slope of its children, which are the slots of another,
// and the lowest plane with that slope above theirs.
func boundChildren(s *simd.Sources, id, c, child int) {
	fan, children := &s.Fans[id], &s.Fans[child]
	var counts [simd.FanWidth]float64
	var count float64
	for k, peak := range children.Peak {
		if peak > math.Inf(-1) {
			counts[k] = float64(children.Hi[k] - children.Lo[k])
			count += counts[k]
		}
	}
	tops := children.Top // at the slot's centre, of a plane with the mean slope above each child's
	var rise float64     // of that plane, from the centre to its highest corner
	for a := range s.Dim {
		own, below := &s.AxesOf(id)[a], &s.AxesOf(child)[a]
		var mean float64
		for k, n := range counts {
			mean += n * below.Slope[k]
		}
		mean /= max(count, 1)
		own.Slope[c] = mean
		rise += math.Abs(mean) * own.Half[c]
		for k := range tops {
			offset := below.Centre[k] - own.Centre[c]
			tops[k] += math.Abs(below.Slope[k]-mean)*below.Half[k] - mean*offset
		}
	}
	const rounding = 0x1p-48 // of the bounds, for each unit of the rise
	fan.Top[c] = slices.Max(tops[:]) + rounding*rise
	fan.Peak[c] = slices.Max(children.Peak[:])
}
