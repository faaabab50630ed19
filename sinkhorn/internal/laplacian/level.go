package laplacian

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// level is one graph of the multigrid.
type level struct {
	graph
	diagonal  []float64
	aggregate []int32
	coarse    *level
	twice     bool // whether a solve here takes two cycles

	rhs, solution, image      []float64 // of the first cycle; the image is the Laplacian times the solution
	rest, second, secondImage []float64 // the same for the second cycle
	residual                  []float64 // within a cycle
}

// newLevel takes over a graph, and makes all coarser levels.
func newLevel(g graph) *level {
	n := len(g.excess)
	l := &level{graph: g, diagonal: slices.Clone(g.excess), twice: true}
	allocate(n, &l.rhs, &l.solution, &l.image, &l.rest, &l.second, &l.secondImage, &l.residual)
	largest := make([]float64, n)
	for node := range n {
		_, weights := g.edges(node)
		for _, w := range weights {
			l.diagonal[node] += w
			if w > largest[node] {
				largest[node] = w
			}
		}
	}
	count := l.gather(largest)
	if count == 0 {
		return l
	}
	b := newBuilder(count)
	starts, nodes := members(l.aggregate, count)
	for a := range count {
		for _, node := range nodes[starts[a]:starts[a+1]] {
			to, weights := g.edges(int(node))
			for e, other := range to {
				b.add(l.aggregate[other], weights[e])
			}
			b.excess[a] += g.excess[node]
		}
		b.finishNode()
	}
	l.coarse = newLevel(b.graph)
	// Two cycles on each level stay cheap only while the levels shrink by clearly more than half: to two fifths.
	l.coarse.twice = 5*(count+len(b.to)) < 2*(n+len(g.to))
	return l
}

// gather gives each seed the free nodes that are strongly tied to it, and counts the aggregates.
// Each has two nodes or more, unless it borders on a settled one.
func (l *level) gather(largest []float64) (count int) {
	l.aggregate = make([]int32, len(largest))
	for node := range largest {
		l.aggregate[node] = none
		if l.excess[node] < settled*l.diagonal[node] {
			l.aggregate[node] = free
		}
	}
	for seed := range largest {
		if l.aggregate[seed] != free {
			continue
		}
		to, weights := l.edges(seed)
		for e, other := range to {
			tied := weights[e] >= strong*largest[other] && weights[e] >= strong*strong*largest[seed]
			if tied && l.aggregate[other] == free {
				l.aggregate[seed] = int32(count)
				l.aggregate[other] = int32(count)
			}
		}
		if l.aggregate[seed] != free {
			count++
		}
	}
	// The others follow their largest edge, which leads to a node that was taken before their turn.
	for node, a := range l.aggregate {
		if a == free {
			to, weights := l.edges(node)
			l.aggregate[node] = max(l.aggregate[to[floats.MaxIdx(weights)]], none)
		}
	}
	return count
}

// correct adds to z this level's solution for a finer level's residual.
func (l *level) correct(z, residual []float64, aggregate []int32) {
	clear(l.rhs)
	for node, a := range aggregate {
		if a != none {
			l.rhs[a] += residual[node]
		}
	}
	l.solve()
	for node, a := range aggregate {
		if a != none {
			z[node] += l.solution[a]
		}
	}
}

// solve takes one or two steps of conjugate gradients, each under a cycle: Notay's K-cycle.
func (l *level) solve() {
	l.cycle(l.solution, l.rhs)
	energy := l.multiply(l.image, l.solution)
	if !(energy > 0) {
		clear(l.solution)
		return
	}
	step := floats.Dot(l.solution, l.rhs) / energy
	if l.twice && l.coarse != nil {
		l.cycle(l.second, floats.AddScaledTo(l.rest, l.rhs, -step, l.image))
		overlap := floats.Dot(l.second, l.image) / energy
		whole := l.multiply(l.secondImage, l.second)
		if fresh := whole - overlap*overlap*energy; fresh > 1e-8*whole {
			further := floats.Dot(l.second, l.rest) / fresh
			floats.Scale(step-further*overlap, l.solution)
			floats.AddScaled(l.solution, further, l.second)
			return
		}
	}
	floats.Scale(step, l.solution)
}

// multiply sets dst to the Laplacian times z, and returns z·dst.
func (l *level) multiply(dst, z []float64) float64 {
	for node, own := range z {
		to, weights := l.edges(node)
		sum := l.excess[node] * own
		for e, other := range to {
			sum += weights[e] * (own - z[other])
		}
		dst[node] = sum
	}
	return floats.Dot(z, dst)
}

// cycle is a Gauss–Seidel sweep, the coarser level's correction, and a sweep back.
func (l *level) cycle(z, rhs []float64) {
	clear(z)
	for node := range z {
		l.relax(z, rhs, node)
	}
	if l.coarse != nil {
		l.multiply(l.residual, z)
		l.coarse.correct(z, floats.SubTo(l.residual, rhs, l.residual), l.aggregate)
	}
	for node := len(z) - 1; node >= 0; node-- {
		l.relax(z, rhs, node)
	}
}

// relax solves one node's equation, with the other nodes held.
func (l *level) relax(z, rhs []float64, node int) {
	to, weights := l.edges(node)
	sum := rhs[node]
	for e, other := range to {
		sum += weights[e] * z[other]
	}
	z[node] = sum / l.diagonal[node]
}
