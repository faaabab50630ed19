package simplex

import (
	"context"
	"errors"
	"slices"

	"github.com/massdist/massdist/internal/twofold"
)

// group is the number of neighbours that merge into one coarse point.
const group = 2

// start sets up a plan and candidates from the solution for coarser clouds.
func (s *solver) start(ctx context.Context) error {
	n, m := int(s.sources), len(s.nodes)-int(s.sources)
	if n == 1 && m == 1 {
		s.plant([]Edge{{0, 0, s.weights[0]}}, func(int32) twofold.Num { return twofold.Num{} })
		return nil
	}
	p, size := s.Problem, [2]int{1, 1}
	for side, c := range p.Sides {
		if group*len(c.Weights) > max(n, m) {
			p.Sides[side], size[side] = c.coarsen(p.Dim), group
		}
	}
	coarse, err := solve(ctx, p)
	if err != nil && !errors.Is(err, errStalled) {
		return err
	}
	s.pivots = coarse.pivots

	// members lists the nodes that merged into each coarse node.
	members := make([][]int32, len(coarse.nodes))
	for v := range int32(n) {
		c := int(v) / size[0]
		members[c] = append(members[c], v)
	}
	for j := range m {
		c := int(coarse.sources) + j/size[1]
		members[c] = append(members[c], int32(n+j))
	}
	for v, node := range coarse.nodes {
		if node.parent == none {
			continue
		}
		for _, from := range members[min(v, int(node.parent))] {
			for _, to := range members[max(v, int(node.parent))] {
				s.arcs = append(s.arcs, s.arc(from, to))
			}
		}
	}
	s.plant(s.split(coarse, members), func(v int32) twofold.Num {
		if v < s.sources {
			return coarse.nodes[int(v)/size[0]].pot
		}
		return coarse.nodes[int(coarse.sources)+(int(v)-n)/size[1]].pot
	})
	return nil
}

// coarsen merges each group of points at its centre of mass.
func (c Cloud) coarsen(dim int) Cloud {
	n := (len(c.Weights) + group - 1) / group
	out := Cloud{make([]float64, n*dim), make([]twofold.Num, n), c.Eta}
	for i, w := range c.Weights {
		k := i / group
		out.Weights[k] = out.Weights[k].Add(w)
		share, centre := w.Hi/out.Weights[k].Hi, out.Coords[k*dim:][:dim]
		for a, x := range c.Coords[i*dim:][:dim] {
			centre[a] += share * (x - centre[a])
		}
	}
	return out
}

// split shares out the flows of a coarse plan. Members fill up one after the
// other, which makes no cycle. The heaviest comes last and takes the rounding.
func (s *solver) split(coarse *solver, members [][]int32) []Edge {
	edges := coarse.edges()
	room := slices.Clone(s.weights)
	marginal := make([]float64, len(members))
	for _, e := range edges {
		marginal[e.I] += e.Flow.Hi
		marginal[int(coarse.sources)+e.J] += e.Flow.Hi
	}
	for c, nodes := range members {
		last := len(nodes) - 1
		for k, v := range nodes {
			if !s.balanced() {
				room[v] = twofold.Of(room[v].Hi * (marginal[c] / coarse.weights[c].Hi))
			}
			if s.weights[nodes[last]].Less(s.weights[v]) {
				nodes[k], nodes[last] = nodes[last], v
			}
		}
	}
	var fine []Edge
	for _, e := range edges {
		ends := [2]int{e.I, int(coarse.sources) + e.J}
		for left := e.Flow; left.Hi > 0; {
			step := left
			for _, c := range ends {
				if len(members[c]) > 1 {
					step = twofold.Min(step, room[members[c][0]])
				}
			}
			if step.Hi > 0 {
				fine = append(fine, Edge{int(members[ends[0]][0]), int(members[ends[1]][0] - s.sources), step})
			}
			left = left.Sub(step)
			for _, c := range ends {
				if v := members[c][0]; len(members[c]) > 1 {
					if room[v] = room[v].Sub(step); room[v].Hi <= 0 {
						members[c] = members[c][1:]
					}
				}
			}
		}
	}
	return fine
}

// plant makes a basis of edges that have flow and no cycle. Each tree hangs
// from its heaviest node, at the given potential.
func (s *solver) plant(edges []Edge, potential func(root int32) twofold.Num) {
	s.forest = newForest(int(s.sources), len(s.nodes)-int(s.sources))
	for _, e := range edges {
		a := s.arc(int32(e.I), s.sources+int32(e.J))
		s.evert(a.from)
		s.link(a.from, a.to, a.cost, e.Flow)
	}
	for _, root := range s.roots() {
		s.order = s.refresh(root, s.order)
		for _, v := range s.order {
			if s.weights[root].Less(s.weights[v]) {
				root = v
			}
		}
		s.evert(root)
		s.nodes[root].pot = potential(root)
		s.order = s.refresh(root, s.order)
	}
}

func (f *forest) roots() (roots []int32) {
	for v := range f.nodes {
		if f.nodes[v].parent == none {
			roots = append(roots, int32(v))
		}
	}
	return roots
}
