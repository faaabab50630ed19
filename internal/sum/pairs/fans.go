package pairs

import (
	"math"
	"slices"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/tree"
)

// newFans regroups a binary tree into one with up to eight children to a node,
// which one vector bounds at once. Children follow their parent.
func newFans(t *tree.Tree) []simd.Fan {
	leaves := make([]int32, len(t.Nodes))
	for id, n := range slices.Backward(t.Nodes) {
		if leaves[id] = 1; n.Left != 0 {
			leaves[id] = leaves[n.Left] + leaves[n.Left+1]
		}
	}
	var slots [][]int32 // of each fan
	for queue := []int32{0}; len(queue) > 0; queue = queue[1:] {
		ids := fanOut(t, leaves, queue[0])
		slots = append(slots, ids)
		for _, id := range ids {
			if t.Nodes[id].Left != 0 {
				queue = append(queue, id)
			}
		}
	}
	fans, children := make([]simd.Fan, len(slots)), int32(0)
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
			fan.Lo[c], fan.Hi[c], fan.LogCount[c] = n.Lo, n.Hi, math.Log(float64(n.Len()))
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

// fit bounds the log-weights on every slot, and returns the heaviest source.
func fit(threads int, k *simd.Kernel, s *simd.Sources) int32 {
	const batch = 32
	par.Each(threads, (len(s.Fans)+batch-1)/batch, func(_, task int) {
		for id := task * batch; id < min(len(s.Fans), (task+1)*batch); id++ {
			k.FitLeaves(s, &s.Fans[id])
		}
	})
	for id := len(s.Fans) - 1; id >= 0; id-- {
		for c, child := range s.Fans[id].Child {
			if child != 0 {
				raise(&s.Fans[id], c, &s.Fans[child])
			}
		}
	}
	for fan := &s.Fans[0]; ; {
		c := slices.Index(fan.Peak[:], slices.Max(fan.Peak[:]))
		if fan.Child[c] == 0 {
			return fan.Lo[c] + int32(slices.Index(s.Weights[fan.Lo[c]:], fan.Peak[c]))
		}
		fan = &s.Fans[fan.Child[c]]
	}
}

// raise gives slot c the mean slope of its children, and the lowest plane with that slope above theirs.
func raise(fan *simd.Fan, c int, children *simd.Fan) {
	var slope [3]float64
	var count float64
	for k, peak := range children.Peak {
		if n := float64(children.Hi[k] - children.Lo[k]); peak > math.Inf(-1) {
			count += n
			for a := range slope {
				slope[a] += n * children.Slope[a][k]
			}
		}
	}
	tops, rise := children.Top, 0.0
	for a := range slope {
		g := slope[a] / max(count, 1)
		fan.Slope[a][c], rise = g, rise+math.Abs(g)*fan.Half[a][c]
		for k := range tops {
			tops[k] += math.Abs(children.Slope[a][k]-g)*children.Half[a][k] - g*(children.Centre[a][k]-fan.Centre[a][c])
		}
	}
	// The last term is for the rounding of the bounds.
	fan.Top[c], fan.Peak[c] = slices.Max(tops[:])+0x1p-48*rise, slices.Max(children.Peak[:])
}
