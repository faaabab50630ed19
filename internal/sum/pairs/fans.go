package pairs

import (
	"math"
	"slices"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/tree"
)

// newFans regroups a binary tree into one of fans: nodes with up to eight children, whose bounds are
// taken at once in the lanes of a vector. The fans come in breadth-first order.
func newFans(t *tree.Tree) []simd.Fan {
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
	fans := make([]simd.Fan, len(slots))
	var children int32
	for k, ids := range slots {
		fan := &fans[k]
		for c := range fan.Top {
			fan.Top[c], fan.Peak[c] = math.Inf(-1), math.Inf(-1)
		}
		for c, id := range ids {
			n := &t.Nodes[id]
			centre, half := n.Halves()
			for a := range centre {
				fan.Centre[a][c], fan.Half[a][c] = centre[a], half[a]
			}
			fan.Lo[c], fan.Hi[c] = n.Lo, n.Hi
			fan.LogCount[c] = math.Log(float64(n.Len()))
			if n.Left != 0 {
				children++
				fan.Child[c] = children
			}
		}
	}
	return fans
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
			k.FitLeaves(s, &s.Fans[id])
		}
	})
	for id := len(s.Fans) - 1; id >= 0; id-- {
		for c, child := range s.Fans[id].Child {
			if child != 0 {
				boundChildren(&s.Fans[id], c, &s.Fans[child])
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

// boundChildren gives slot c the mean slope of its children, and the lowest plane with that slope above theirs.
func boundChildren(fan *simd.Fan, c int, children *simd.Fan) {
	var slope [3]float64
	var count float64
	for k, peak := range children.Peak {
		if peak > math.Inf(-1) {
			n := float64(children.Hi[k] - children.Lo[k])
			count += n
			for a := range slope {
				slope[a] += n * children.Slope[a][k]
			}
		}
	}
	tops := children.Top // at the slot's centre, of a plane with the mean slope above each child's
	var rise float64     // of that plane, from the centre to its highest corner
	for a := range slope {
		mean := slope[a] / max(count, 1)
		fan.Slope[a][c] = mean
		rise += math.Abs(mean) * fan.Half[a][c]
		for k := range tops {
			offset := children.Centre[a][k] - fan.Centre[a][c]
			tops[k] += math.Abs(children.Slope[a][k]-mean)*children.Half[a][k] - mean*offset
		}
	}
	const rounding = 0x1p-48 // of the bounds, for each unit of the rise
	fan.Top[c] = slices.Max(tops[:]) + rounding*rise
	fan.Peak[c] = slices.Max(children.Peak[:])
}
