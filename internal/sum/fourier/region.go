package fourier

import (
	"cmp"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/tree"
)

// atom is a node of the targets that is too small to be worth planning in parts.
type atom struct {
	*tree.Node
	neighbours *census // of one of its points; nil until the planner asks
}

// atomsOf divides the targets into atoms, in their order.
func atomsOf(targets *tree.Tree) (atoms []*atom) {
	// Planning an atom takes about as long as summing this many points. Large clouds get some thousands of atoms.
	const leastAtom, aboutMost = 500, 2048
	most := max(leastAtom, targets.N/aboutMost)
	var divide func(id int32)
	divide = func(id int32) {
		node := &targets.Nodes[id]
		if node.Left == 0 || node.Len() <= most {
			atoms = append(atoms, &atom{Node: node})
			return
		}
		divide(node.Left)
		divide(node.Left + 1)
	}
	divide(0)
	return atoms
}

// region is some atoms that are planned together.
//
// Most regions are nodes of the targets' tree. But that tree cuts a dense core wherever its lattice does, and at the
// origin into 2ᵈ parts, each of which would need all of the core as its sources. So a core is a region of its own.
type region struct {
	tree.Box
	targets *tree.Tree
	atoms   []*atom // in the targets' order
	points  int
	uneven  bool // some part is far denser than the whole

	parts [2]*region // nil until they are asked for
}

func newRegion(targets *tree.Tree, atoms []*atom) *region {
	const sizeable, farDenser = 100, 3 // points; times
	r := &region{Box: tree.Empty(), targets: targets, atoms: atoms}
	densest := math.Inf(-1)
	for _, a := range atoms {
		r.Join(&a.Box)
		r.points += a.Len()
		if a.Len() >= sizeable {
			densest = max(densest, logDensity(&a.Box, a.Len(), targets.Dim))
		}
	}
	r.uneven = densest > logDensity(&r.Box, r.points, targets.Dim)+math.Log(farDenser)
	return r
}

// logDensity returns the logarithm of the points for each unit of a box's volume.
func logDensity(box *tree.Box, points, dim int) float64 {
	log := math.Log(float64(points))
	for a := range dim {
		log -= math.Log(box.Max[a] - box.Min[a] + tree.MinSide)
	}
	return log
}

// isAll reports whether the region has all the targets.
func (r *region) isAll() bool { return r.points == r.targets.N }

// divide returns the two parts of a region of several atoms: a core and what lies around it, or else two halves.
func (r *region) divide() [2]*region {
	if r.parts[0] != nil {
		return r.parts
	}
	first, second := r.core()
	if first == nil {
		first, second = r.halves()
	}
	r.parts = [2]*region{newRegion(r.targets, first), newRegion(r.targets, second)}
	return r.parts
}

// halves divides the atoms where the tree does.
func (r *region) halves() (first, second []*atom) {
	compareStart := func(a *atom, place int32) int { return cmp.Compare(a.Lo, place) }
	node := r.targets.Root()
	for {
		left := &r.targets.Nodes[node.Left]
		count, _ := slices.BinarySearchFunc(r.atoms, left.Hi, compareStart)
		switch count {
		case 0:
			node = &r.targets.Nodes[node.Left+1]
		case len(r.atoms):
			node = left
		default:
			return r.atoms[:count], r.atoms[count:]
		}
	}
}

// A core holds coreShare of a region's points within coreRadius of its radius. No even cloud has one: on a line
// that radius holds 60% of the points.
const coreShare, coreRadius = 0.65, 0.6

// core returns the atoms of a core and the others, or nil if there is none.
func (r *region) core() (core, others []*atom) {
	if !r.uneven {
		return nil, nil
	}
	centre := r.median()
	radius := func(box *tree.Box) (most float64) {
		for a, c := range centre {
			most = max(most, box.Max[a]-c, c-box.Min[a])
		}
		return most
	}
	limit := coreRadius * radius(&r.Box)
	points := 0
	for _, a := range r.atoms {
		if radius(&a.Box) <= limit {
			core = append(core, a)
			points += a.Len()
		} else {
			others = append(others, a)
		}
	}
	if others == nil || float64(points) < coreShare*float64(r.points) {
		return nil, nil
	}
	return core, others
}

// median returns about that of the points, on each axis.
func (r *region) median() (centre [3]float64) {
	const samples = 63
	var axes [3][]float64
	for _, a := range r.sample(samples) {
		for axis, c := range a.Centre() {
			axes[axis] = append(axes[axis], c)
		}
	}
	for axis, all := range axes {
		slices.Sort(all)
		centre[axis] = all[len(all)/2]
	}
	return centre
}

// sample returns the atoms of so many points at even steps through the region.
func (r *region) sample(count int) []*atom {
	drawn := make([]*atom, 0, count)
	passed := 0
	for _, a := range r.atoms {
		passed += a.Len()
		for len(drawn) < count && (2*len(drawn)+1)*r.points < 2*count*passed {
			drawn = append(drawn, a)
		}
	}
	return drawn
}

// nodes returns the fewest nodes of the tree that make up the region, in order.
func (r *region) nodes() (ids []int32) {
	var cover func(id int32, atoms []*atom)
	cover = func(id int32, atoms []*atom) {
		node := &r.targets.Nodes[id]
		points := 0
		inLeft := 0
		for _, a := range atoms {
			points += a.Len()
			if node.Left != 0 && a.Lo < r.targets.Nodes[node.Left].Hi {
				inLeft++
			}
		}
		if points == node.Len() {
			ids = append(ids, id)
		} else if points > 0 {
			cover(node.Left, atoms[:inLeft])
			cover(node.Left+1, atoms[inLeft:])
		}
	}
	cover(0, r.atoms)
	return ids
}
