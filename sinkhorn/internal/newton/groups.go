package newton

import (
	"math"

	"github.com/massdist/massdist/internal/sets"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/sinkhorn/internal/laplacian"
)

// An entry ties its row and its column into one group if it is over strongShare of the largest in each.
const strongShare = 0.03

// graph is the plan between the cells, with its rows and columns in groups that are tied together by strong entries.
type graph struct {
	*laplacian.Plan
	logShares []float32 // which hold where the shares are too small for single precision
	depths    []float64 // down to which each row is listed
	units     []float64 // the mass of each row's entries, for each unit of their shares

	rowGroup, columnGroup []int32
	groups                int
	standIns              []int32 // for each column, itself if any row lists it, and else a neighbour that is listed
}

func newGraph(plan *laplacian.Plan, logShares []float32, depths []float64) *graph {
	g := &graph{Plan: plan, logShares: logShares, depths: depths, units: make([]float64, len(plan.Mass))}
	for i, mass := range plan.Mass {
		var total float64
		for _, share := range plan.Share[plan.Start[i]:plan.Start[i+1]] {
			total += float64(share)
		}
		if total > 0 {
			g.units[i] = mass / total
		}
	}
	return g
}

// entry returns the mass of entry e, which is in row i.
func (g *graph) entry(i, e int) float64 { return g.units[i] * float64(g.Share[e]) }

// group joins each row and each column with the other end of its largest entry, and of all strong ones.
func (g *graph) group(columns *tree.Tree) {
	// The largest entry in each row and in each column.
	inRow, inColumn := make([]float64, len(g.Mass)), make([]float64, columns.N)
	for i := range g.Mass {
		for e := g.Start[i]; e < g.Start[i+1]; e++ {
			entry, j := g.entry(i, e), g.Column[e]
			if entry > inRow[i] {
				inRow[i] = entry
			}
			if entry > inColumn[j] {
				inColumn[j] = entry
			}
		}
	}
	joined := sets.New(columns.N + len(g.Mass))
	for i := range g.Mass {
		for e := g.Start[i]; e < g.Start[i+1]; e++ {
			entry, j := g.entry(i, e), g.Column[e]
			strong := entry > strongShare*inRow[i] && entry > strongShare*inColumn[j]
			largest := entry == inRow[i] || entry == inColumn[j]
			if strong || largest {
				joined.Join(j, int32(columns.N+i))
			}
		}
	}
	g.standIns = standIns(columns, inColumn)
	for j, standIn := range g.standIns {
		joined.Join(int32(j), standIn)
	}
	groupOf, count := joined.Number()
	g.columnGroup, g.rowGroup = groupOf[:columns.N], groupOf[columns.N:]
	g.groups = count
}

// standIns gives each column that is too light for any row's list the nearer of the listed ones
// before and after it. A long step of its neighbours must not leave it behind.
func standIns(columns *tree.Tree, largest []float64) []int32 {
	found := make([]int32, columns.N)
	square := func(j, k int) (sum float64) {
		if k < 0 || k >= columns.N {
			return math.Inf(1)
		}
		for a := range columns.Dim {
			offset := columns.Axis(a)[j] - columns.Axis(a)[k]
			sum += offset * offset
		}
		return sum
	}
	before, after := -1, -1
	for j := range largest {
		found[j] = int32(j)
		if largest[j] > 0 {
			before = j
			continue
		}
		after = max(after, j+1)
		for after < columns.N && largest[after] == 0 {
			after++
		}
		switch {
		case square(j, before) < square(j, after):
			found[j] = int32(before)
		case after < columns.N:
			found[j] = int32(after)
		}
	}
	return found
}
