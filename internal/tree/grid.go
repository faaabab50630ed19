package tree

import (
	"cmp"
	"math"
	"slices"
)

const (
	// sparsest is how many nodes a grid may have for each point on it. An image
	// that is emptier than that is summed faster as scattered points.
	sparsest = 8
	// longestAxis is the most values on one axis: four times the side of a 4K frame.
	longestAxis = 1 << 14
)

// Grid is the smallest tensor grid that holds a tree's points.
type Grid struct {
	Axes [][]float64 // each in rising order
	At   []int32     // each point's node, with the last axis fastest
	Size int
}

// Grid returns nil unless the points fill a good part of a grid, as pixels and voxels do.
func (t *Tree) Grid() *Grid {
	t.findGrid.Do(func() { t.grid = t.newGrid() })
	return t.grid
}

func (t *Tree) newGrid() *Grid {
	// All axes go together, so that scattered points are found out early.
	sets := make([]valueSet, t.Dim)
	for i := range t.N {
		size := 1
		for a := range sets {
			sets[a].number(t.Coords[a*t.N+i])
			length := len(sets[a].values)
			size *= length
			if length > longestAxis || size > min(sparsest*t.N, math.MaxInt32) {
				return nil
			}
		}
	}
	g := &Grid{At: make([]int32, t.N), Size: 1}
	for a := range sets {
		values := slices.SortedFunc(slices.Values(sets[a].values), cmp.Compare)
		ranks := make([]int32, len(values))
		for rank, x := range values {
			ranks[sets[a].number(x)] = int32(rank)
		}
		for i, x := range t.Axis(a) {
			g.At[i] = g.At[i]*int32(len(values)) + ranks[sets[a].number(x)]
		}
		g.Axes = append(g.Axes, values)
		g.Size *= len(values)
	}
	return g
}

// valueSet numbers distinct values in the order in which they come.
// Sorted points repeat the latest few, so a small cache spares most looks into the map.
type valueSet struct {
	values  []float64
	numbers map[float64]int32
	recent  [256]int32
}

// number returns the number of x, which it adds if it is new.
func (s *valueSet) number(x float64) int32 {
	const golden = 0x9e3779b97f4a7c15 // Fibonacci hashing
	slot := &s.recent[math.Float64bits(x)*golden>>56]
	if int(*slot) < len(s.values) && s.values[*slot] == x {
		return *slot
	}
	if s.numbers == nil {
		s.numbers = map[float64]int32{}
	}
	number, known := s.numbers[x]
	if !known {
		number = int32(len(s.values))
		s.values = append(s.values, x)
		s.numbers[x] = number
	}
	*slot = number
	return number
}
