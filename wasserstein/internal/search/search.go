// Package search finds, among all pairs of two clouds, those whose cost is low
// against their potentials. It takes the cheaper of two ways to the same pairs:
// package boxes, which skips most pairs if the points lie in few dimensions, and
// package products, which takes all of them at a low price each.
package search

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/ground"
	"github.com/massdist/massdist/wasserstein/internal/boxes"
	"github.com/massdist/massdist/wasserstein/internal/products"
)

// Batch is the number of points that one call of Scan should serve.
const Batch = 128

// The work of a search is counted in costs taken from differences. These prices
// are rough, from profiles of normal clouds in 16 to 768 dimensions with AVX2.
const (
	productShare = 0.04 // of a cost: a pair's part of the matrix product, which is mostly kept
	screenAxes   = 1.5  // the axes of a cost that take as long as screening a pair
	leastBoxWork = 100  // for each point, where the boxes exclude all that they can
	probes       = 8    // points on which the boxes are tried
)

// Pairs searches two clouds, each in the order of boxes.Arrange.
type Pairs struct {
	R       ground.Power
	Dim     int
	Coords  [2][]float64 // row-major
	Threads int
	Spare   float64 // bytes that may be spent on making later searches quicker

	side        int       // whose points are scanned
	pot         []float64 // of the other side, for the table
	index       [2]*boxes.Index
	table       *products.Table
	boxesChosen bool // for all later searches
}

// Load prepares scans for the points of a side. For each point of the other
// side, point returns its potential and about where its mass goes, or nil.
func (p *Pairs) Load(ctx context.Context, side int, point func(j int) (potential float64, partner []float64)) error {
	p.side = side
	if p.table == nil {
		if p.loadBoxes(point) {
			return nil
		}
		p.index = [2]*boxes.Index{}
		p.table = products.New(p.R, p.Dim, p.Coords)
		if err := p.table.Keep(ctx, p.Threads, p.Spare); err != nil {
			return err
		}
	}
	p.pot = p.pot[:0]
	for j := range p.size(1 - side) {
		potential, _ := point(j)
		p.pot = append(p.pot, potential)
	}
	return nil
}

// loadBoxes reports whether the boxes serve. The first search decides that for all.
func (p *Pairs) loadBoxes(point func(j int) (float64, []float64)) bool {
	other := 1 - p.side
	if p.Dim <= 3 { // where the boxes always exclude most pairs
		p.boxesChosen = true
	}
	tableWork := float64(p.size(other)) * (productShare + screenAxes/float64(p.Dim))
	if !p.boxesChosen && tableWork < leastBoxWork {
		return false
	}
	if p.index[other] == nil {
		p.index[other] = boxes.New(p.R, p.Dim, p.Coords[other])
	}
	p.index[other].Load(point)
	if !p.boxesChosen {
		p.boxesChosen = p.boxWork(point) < tableWork
	}
	return p.boxesChosen
}

// boxWork returns the mean work of finding the best partner in the boxes, for a few points.
func (p *Pairs) boxWork(point func(j int) (float64, []float64)) float64 {
	var work int
	for k := range probes {
		x := p.point(p.size(p.side) * (2*k + 1) / (2 * probes))
		work += p.index[1-p.side].Scan(x, math.Inf(1), func(j int, cost float64) float64 {
			potential, _ := point(j)
			return cost - potential
		})
	}
	return float64(work) / probes
}

// Scan serves the points first + k of the loaded side, where first is a multiple
// of Batch. For each it visits every point j of the other side whose cost, less its
// potential, is below limits[k]. Each visit returns that limit from then on.
// Scans may run side by side, and end early if ctx does.
func (p *Pairs) Scan(ctx context.Context, first int, limits []float64, visit func(k, j int, cost float64) float64) {
	if p.table != nil {
		p.table.Scan(ctx, p.side, first, limits, p.pot, visit)
		return
	}
	for k := 0; k < len(limits) && ctx.Err() == nil; k++ {
		p.index[1-p.side].Scan(p.point(first+k), limits[k], func(j int, cost float64) float64 {
			return visit(k, j, cost)
		})
	}
}

func (p *Pairs) size(side int) int { return len(p.Coords[side]) / p.Dim }

func (p *Pairs) point(i int) []float64 { return p.Coords[p.side][i*p.Dim:][:p.Dim] }
