package patch

import (
	"iter"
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
	sheets []sheet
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
			last := len(g.cells) - 1
			if last >= 0 && g.cells[last].Corner == corner && g.cells[last].Hi == lo { // the last cell goes on
				lo = g.cells[last].Lo
				g.cells = g.cells[:last]
			} else if keep != nil && !keep(cellBox(corner, d.Side)) {
				return
			}
			box.Join(&tree.Box{Min: corner, Max: corner})
			for ; lo < hi; lo += piece {
				if len(g.cells) == cap(g.cells) { // append would grow a long list by a quarter at a time
					g.cells = slices.Grow(g.cells, len(g.cells))
				}
				cell := simd.Cell{Corner: corner, Side: d.Side, Order: d.Order, Lo: lo, Hi: min(hi, lo+piece)}
				g.cells = append(g.cells, cell)
			}
		})
	}
	if len(g.cells) == 0 {
		return g
	}
	spare := make([]simd.Cell, len(g.cells))
	for a := t.Dim - 1; a >= 0; a-- {
		g.axes[a] = cover(&box, a, d.Side)
		g.sortAlong(a, spare)
		g.cells, spare = spare, g.cells
	}
	return g
}

func cellBox(corner [3]float64, side float64) *tree.Box {
	return &tree.Box{Min: corner, Max: [3]float64{corner[0] + side, corner[1] + side, corner[2] + side}}
}

// place returns how many cells lie before this one on an axis.
func (g *grid) place(c *simd.Cell, axis int) int32 {
	return int32((c.Corner[axis] - g.axes[axis].start) / c.Side)
}

// sortAlong is a stable counting sort of the cells into dst.
func (g *grid) sortAlong(axis int, dst []simd.Cell) {
	next := make([]int32, int(g.axes[axis].cells)+1)
	for i := range g.cells {
		next[g.place(&g.cells[i], axis)+1]++
	}
	for k := range next[1:] {
		next[k+1] += next[k]
	}
	for i := range g.cells {
		at := &next[g.place(&g.cells[i], axis)]
		dst[*at] = g.cells[i]
		*at++
	}
}

// arrange sets up the stages, from the last axis to the first.
func (g *grid) arrange(d Design, tori []Torus) {
	blocks := make([]*simd.Cell, len(g.cells))
	for i := range blocks {
		blocks[i] = &g.cells[i]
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
		var groups []*simd.Cell
		for i, c := range blocks {
			s.cell = append(s.cell, g.place(c, a))
			if i == 0 || !slices.Equal(c.Corner[:a], blocks[i-1].Corner[:a]) {
				s.groups = append(s.groups, i)
				groups = append(groups, c)
			}
		}
		s.groups = append(s.groups, len(blocks))
		g.stages[a] = s
		blocks = groups
		inner *= s.modes
	}
	g.sheets = g.cutSheets(len(tori))
}

// slabNodes is about how many nodes a slab has: few enough for the last cache.
const slabNodes = 1 << 19

// slab is a part of the last axis's stage. The nodes are the largest data of a
// patch, so they exist only for one slab at a time.
type slab struct {
	stage
	tasks []int // where each batch of cells starts, and where the last ends
	at    int   // where its modes start
}

// sheet is a part of the middle axis's stage in three dimensions, with the slabs that feed it.
// Their modes are the next largest data, and exist only for one sheet at a time.
// In fewer dimensions one sheet has all the slabs, and no stage.
type sheet struct {
	stage
	slabs []slab
	at    int // where its modes start
}

func (g *grid) cutSheets(dim int) (sheets []sheet) {
	last := &g.stages[dim-1]
	if dim < 3 {
		return []sheet{{slabs: g.cutSlabs(last)}}
	}
	at := 0
	for part := range g.stages[1].parts() {
		// A block of the middle stage is a group of the last.
		feeding := *last
		feeding.groups = last.groups[part.groups[0] : part.groups[len(part.groups)-1]+1]
		sheets = append(sheets, sheet{part, g.cutSlabs(&feeding), at})
		at += part.modeCount()
	}
	return sheets
}

// cutSlabs divides some of the last axis's stage into slabs, and each slab into tasks.
func (g *grid) cutSlabs(whole *stage) (slabs []slab) {
	const cellLoad = 16 // a cell takes about as long as so many points
	at := 0
	for part := range whole.parts() {
		s := slab{stage: part, at: at}
		first, end := part.groups[0], part.groups[len(part.groups)-1]
		load := piece
		for i := first; i < end; i++ {
			if load >= piece {
				s.tasks = append(s.tasks, i)
				load = 0
			}
			load += g.cells[i].Hi - g.cells[i].Lo + cellLoad
		}
		s.tasks = append(s.tasks, end)
		slabs = append(slabs, s)
		at += s.modeCount()
	}
	return slabs
}

// parts yields the stage in runs of whole groups, each of about slabNodes nodes.
func (s *stage) parts() iter.Seq[stage] {
	return func(yield func(stage) bool) {
		for groups := s.groups; len(groups) > 1; {
			end := 2
			for end < len(groups) && (groups[end]-groups[0])*s.outer*s.order*s.inner <= slabNodes {
				end++
			}
			part := *s
			part.groups = groups[:end]
			if !yield(part) {
				return
			}
			groups = groups[end-1:]
		}
	}
}

// block returns where a block's nodes start.
func (s *stage) block(b int) int { return (b - s.groups[0]) * s.outer * s.order * s.inner }

func (s *stage) nodeCount() int { return s.block(s.groups[len(s.groups)-1]) }
func (s *stage) modeCount() int { return (len(s.groups) - 1) * s.outer * s.modes * s.inner }
