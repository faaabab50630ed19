package near

import (
	"math"
	"slices"
	"sort"

	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/tree"
)

// These are tuned on BenchmarkSum.
const (
	// compactSide, in reaches, is the longest side of a block that may have any number of candidates.
	compactSide = 4
	// sparseCandidates is the most candidates for each target of a wider block.
	sparseCandidates = 48
	// wholeNode is the most sources that are taken whole, since the vector loops filter them faster than a search.
	wholeNode = 64
	// nearlySingle is how many times too wide for single precision a block may be, and still be split to get it.
	nearlySingle = 4
	// leastSplit is the fewest targets of such a block. Below it, more searches cost what single precision saves.
	leastSplit = 96
)

// block is a run of targets with its candidates: runs of sources that hold all those within reach.
// If the field halves its pairs, the block's own points are not among them.
type block struct {
	lo, hi int32
	centre [3]float64
	single bool
	spans  []simd.Span
}

// search divides a task into blocks, and finds their candidates.
type search struct {
	*Field
	rest   *Rest
	blocks []block

	// The run of targets whose candidates are being found.
	run   tree.Node
	spans []simd.Span
	room  int // how many more candidates it may have
	// The sources skipFrom to skipTo − 1 are known not to count.
	skipFrom, skipTo int32
}

// divide appends the blocks of a run of targets, which is a node of their tree or a part of a leaf.
func (s *search) divide(run *tree.Node) {
	diagonal := run.Diagonal()
	single := diagonal <= s.rest.singleDiagonal
	splitForSingle := !single && run.Len() >= leastSplit && diagonal <= nearlySingle*s.rest.singleDiagonal
	if !splitForSingle && s.findCandidates(run) {
		if len(s.spans) > 0 || s.halves(s.rest) {
			s.blocks = append(s.blocks, block{run.Lo, run.Hi, run.Centre(), single, slices.Clone(s.spans)})
		}
		return
	}
	if run.Left != 0 {
		s.divide(&s.targets.Nodes[run.Left])
		s.divide(&s.targets.Nodes[run.Left+1])
		return
	}
	mid := run.Lo + (run.Hi-run.Lo)/2
	first := s.part(run.Lo, mid)
	s.divide(&first)
	second := s.part(mid, run.Hi)
	s.divide(&second)
}

// part returns the targets lo to hi − 1 as a leaf.
func (s *search) part(lo, hi int32) tree.Node {
	part := tree.Node{Box: tree.Empty(), Lo: lo, Hi: hi}
	for i := lo; i < hi; i++ {
		x := s.targets.At(i)
		part.Join(&tree.Box{Min: x, Max: x})
	}
	return part
}

// findCandidates sets the spans. It gives up on a wide box with many sources, since few of them are near a target.
func (s *search) findCandidates(run *tree.Node) (ok bool) {
	s.run = *run
	s.spans = s.spans[:0]
	s.room = math.MaxInt
	if run.Side() > compactSide*s.rest.reach {
		s.room = sparseCandidates*run.Len() + 4*wholeNode
	}
	// A form needs no source between the start of the run's region and the run's end.
	s.skipFrom, s.skipTo = 0, 0
	if s.halves(s.rest) {
		s.skipFrom, s.skipTo = s.regions[s.regionAfter(run.Lo)].lo, run.Hi
	}
	s.visit(s.sources.Root())
	return s.room >= 0
}

func (s *search) visit(n *tree.Node) {
	reach := s.rest.reach
	switch {
	case s.room < 0:
	case n.Lo >= s.skipFrom && n.Hi <= s.skipTo:
	case n.Gap2(&s.run.Box) >= reach*reach:
	case n.Len() <= wholeNode, n.Left == 0, n.Within(&s.run.Box, reach):
		s.room -= n.Len()
		s.take(n.Lo, n.Hi)
	default:
		s.visit(&s.sources.Nodes[n.Left])
		s.visit(&s.sources.Nodes[n.Left+1])
	}
}

// take appends the sources lo to hi − 1. In a form, those with the run's own rest count twice if they come after it,
// and otherwise not at all.
func (s *search) take(lo, hi int32) {
	if s.halves(s.rest) {
		for _, r := range s.regions[s.regionAfter(lo):] {
			if r.lo >= hi {
				break
			}
			if r.rest == s.rest {
				s.addSpan(lo, r.lo, 1)
				s.addSpan(max(lo, r.lo, s.run.Hi), min(hi, r.hi), 2)
				lo = r.hi
			}
		}
	}
	s.addSpan(lo, hi, 1)
}

func (s *search) addSpan(lo, hi, times int32) {
	if lo < hi {
		s.spans = tree.AddSpan(s.spans, lo, hi, times)
	}
}

// regionAfter returns the index of the first region that holds target i or a later one.
func (f *Field) regionAfter(i int32) int {
	return sort.Search(len(f.regions), func(r int) bool { return f.regions[r].hi > i })
}
