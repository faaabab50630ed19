package multipole

import (
	"math"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/tree"
)

// Radii are in blurs. The sizes were tuned on scans and images.
const (
	// A region is a leaf, or has at most this radius and so many rows.
	regionRadius = 3
	regionRows   = 1024
	// widestCluster is the largest radius of a cluster with moments. A wider one is beyond the longest series,
	// unless its share is next to nothing.
	widestCluster = 4
	// fullestCluster is the most sources of a cluster with moments. Those take a tenth of a second, which cannot
	// be cancelled.
	fullestCluster = 1 << 20
	// widestLeaf is the largest radius of a leaf of targets that is served. Wider ones gain nothing from series,
	// and need a floor for each row.
	widestLeaf = 16
	// lowestOrder is the least that is worth keeping moments for, under a tight budget.
	lowestOrder = 4
	// nodeBytes is what a node of either tree takes here, besides its moments.
	nodeBytes = 128
)

// prepare finds the balls and the regions, and the highest order whose moments fit the budget.
// It reports whether any order does. Only the first call does the work.
func (s *sum) prepare() bool {
	// An operator's transpose takes as much again.
	room := s.GridBytes(s.Sources.N+s.Targets.N)/2 - nodeBytes*float64(len(s.Sources.Nodes)+len(s.Targets.Nodes))
	if s.workers != nil || room < 0 {
		return s.moments.Order >= lowestOrder
	}
	s.sources.Points = &s.Sources.Points
	s.workers = make([]worker, s.Threads)
	for k := range s.workers {
		s.workers[k].sum = s
	}
	s.balls = s.enclose(s.Targets)
	s.divide(0)
	s.clusters = make([]simd.Cluster, len(s.Sources.Nodes))
	s.slots = make([]int32, len(s.Sources.Nodes))
	var slots int32
	for id, b := range s.enclose(s.Sources) {
		s.clusters[id].Ball = b
		s.slots[id] = -1
		if b.Radius <= widestCluster && b.Hi-b.Lo <= fullestCluster {
			s.slots[id] = slots
			slots++
		}
	}
	order := simd.LongestSeries(s.Sources.Dim)
	for order >= lowestOrder && 8*float64(slots)*float64(simd.Terms(s.Sources.Dim, order)) > room {
		order--
	}
	s.moments.Order = order
	return order >= lowestOrder
}

// divide cuts a node of the targets into regions.
func (s *sum) divide(id int32) {
	n := &s.Targets.Nodes[id]
	tooLarge := s.balls[id].Radius > regionRadius || n.Len() > regionRows
	if n.Left != 0 && tooLarge {
		s.divide(n.Left)
		s.divide(n.Left + 1)
		return
	}
	s.regions = append(s.regions, region{node: id})
}

// enclose returns a ball for each node, about the centre of its box. Only a small one is worth fitting to its points.
func (s *sum) enclose(t *tree.Tree) []simd.Ball {
	balls := make([]simd.Ball, len(t.Nodes))
	par.Each(s.Threads, len(balls), func(_, id int) {
		n := &t.Nodes[id]
		centre, half := n.Halves()
		square := half[0]*half[0] + half[1]*half[1] + half[2]*half[2]
		if s.Lambda*n.Side() <= 2*widestCluster {
			square = furthestFrom(&centre, t, n)
		}
		balls[id] = simd.Ball{Centre: centre, Radius: s.Lambda * math.Sqrt(square), Lo: n.Lo, Hi: n.Hi}
	})
	return balls
}

// furthestFrom returns the largest squared distance from a centre to a node's points.
func furthestFrom(centre *[3]float64, t *tree.Tree, n *tree.Node) (most float64) {
	for i := int(n.Lo); i < int(n.Hi); i++ {
		var square float64
		for a, c := range centre[:t.Dim] {
			d := t.Coords[a*t.N+i] - c
			square += d * d
		}
		if square > most {
			most = square
		}
	}
	return most
}

// offset returns x − y in blurs.
func (s *sum) offset(x, y *[3]float64) (a, b, c float64) {
	return s.Lambda * (x[0] - y[0]), s.Lambda * (x[1] - y[1]), s.Lambda * (x[2] - y[2])
}
