package patch

import (
	"cmp"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/tree"
)

// piece is the most points that one task condenses; a fuller cell is cut up.
const piece = 4096

// grid is one side of a patch: its occupied cells in lexicographic order.
type grid struct {
	points *simd.Points
	cells  []simd.Cell
	tasks  []int // where each batch of cells starts, and where the last ends
	axes   [3]layout
	stages [3]stage
}

// stage is the step between nodes and frequencies on one axis. On the nodes'
// side the data is a list of blocks, one for each occupied cell of the axes up
// to this one. Blocks that differ only on this axis form a group, which is one
// block on the frequencies' side. Empty space thus costs little.
type stage struct {
	line
	cell         []int32 // each block's place on the axis
	groups       []int   // where each group's blocks start, and where the last end
	outer, inner int     // a block is outer × order × inner, and becomes outer × modes × inner
	modes        int
}

// newGrid takes the cells of the nodes' points that keep accepts; nil accepts all.
func newGrid(t *tree.Tree, nodes []int32, d Design, keep func(cell *tree.Box) bool) *grid {
	g := &grid{points: &t.Points}
	box := tree.Empty()
	for _, id := range nodes {
		t.Cells(id, d.Side, func(corner [3]float64, first, end int32) {
			lo, hi := int(first), int(end)
			if last := len(g.cells) - 1; last >= 0 && g.cells[last].Corner == corner && g.cells[last].Hi == lo {
				lo, g.cells = g.cells[last].Lo, g.cells[:last]
			} else if keep != nil && !keep(&tree.Box{Min: corner, Max: [3]float64{corner[0] + d.Side, corner[1] + d.Side, corner[2] + d.Side}}) {
				return
			}
			box.Join(&tree.Box{Min: corner, Max: corner})
			for ; lo < hi; lo += piece {
				g.cells = append(g.cells, simd.Cell{Corner: corner, Side: d.Side, Order: d.Order, Lo: lo, Hi: min(hi, lo+piece)})
			}
		})
	}
	slices.SortFunc(g.cells, func(a, b simd.Cell) int {
		return cmp.Or(slices.Compare(a.Corner[:], b.Corner[:]), a.Lo-b.Lo)
	})
	load := piece
	for i, c := range g.cells {
		if load >= piece {
			g.tasks, load = append(g.tasks, i), 0
		}
		load += c.Hi - c.Lo + 16
	}
	g.tasks = append(g.tasks, len(g.cells))
	for a := range t.Dim {
		g.axes[a] = cover(&box, a, d.Side)
	}
	return g
}

// arrange sets up the stages, from the last axis to the first.
func (g *grid) arrange(d Design, tori []Torus) {
	blocks := make([]*[3]float64, len(g.cells))
	for i := range blocks {
		blocks[i] = &g.cells[i].Corner
	}
	inner := 1
	for a := len(tori) - 1; a >= 0; a-- {
		s := stage{
			line: line{
				cells: int(g.axes[a].cells), order: d.Order, period: tori[a].Period / d.Side,
				bandwidth: max(2*tori[a].Freqs, 2*(d.Cutoff/2+2)), cutoff: d.Cutoff,
			},
			outer: int(math.Pow(float64(d.Order), float64(a))), inner: inner, modes: 2*tori[a].Freqs - 1,
		}
		var groups []*[3]float64
		for i, corner := range blocks {
			s.cell = append(s.cell, int32((corner[a]-g.axes[a].start)/d.Side))
			if i == 0 || !slices.Equal(corner[:a], blocks[i-1][:a]) {
				s.groups, groups = append(s.groups, i), append(groups, corner)
			}
		}
		s.groups = append(s.groups, len(blocks))
		g.stages[a], blocks, inner = s, groups, inner*s.modes
	}
}

func (s *stage) nodeCount() int { return len(s.cell) * s.outer * s.order * s.inner }
func (s *stage) modeCount() int { return (len(s.groups) - 1) * s.outer * s.modes * s.inner }
