package simplex

import (
	"math"

	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/forest"
)

// slack is the share of its cost by which an arc may be underpriced and still
// stay out, so that ties broken by rounding cause no pivots. That of the costs
// on a cycle of a thousand edges adds up to about 2⁻⁴⁸.
const slack = 0x1p-44

// dual is the potential of a node. Those at the ends of an edge add up to its cost.
type dual struct {
	pot  twofold.Num
	err  float64 // bounds the rounding that pot gathered on the way from the root
	root int32
}

// derive gives a root its potential and all below it theirs, and lists them in
// s.order, parents first. Deriving them anew, where adding each change would
// do, keeps rounding from piling up over the pivots.
func (s *solver) derive(root int32, pot twofold.Num) {
	s.order = s.Tree(root, s.order[:0])
	s.duals[root] = dual{pot, 0, root}
	for _, v := range s.order[1:] {
		parent := &s.duals[s.Parent(v)]
		hi := twofold.Sum(s.Cost[v], -parent.pot.Hi)
		lo := twofold.Sum(hi.Lo, -parent.pot.Lo)
		// The part dropped is known, and mostly nothing. The last term is for gain.
		err := parent.err + 2*math.Abs(lo.Lo) + 0x1p-150*(math.Abs(hi.Hi)+math.Abs(parent.pot.Hi))
		s.duals[v] = dual{twofold.Sum(hi.Hi, lo.Hi), err, root}
	}
}

// gain returns what a unit of flow on a would save, less its noise. Its sign is
// right even where the cost is nothing beside the potentials.
func (s *solver) gain(a forest.Arc) float64 {
	x, y := s.duals[a.From].pot, s.duals[a.To].pot
	both := twofold.Sum(x.Hi, y.Hi)
	hi := twofold.Sum(both.Hi, -a.Cost)
	lost, lows := twofold.Sum(both.Lo, hi.Lo), twofold.Sum(x.Lo, y.Lo)
	lo := twofold.Sum(lost.Hi, lows.Hi)
	return hi.Hi + lo.Hi + (lost.Lo + lows.Lo + lo.Lo) - s.noise(a)
}

// noise is the saving on a that rounding could account for.
func (s *solver) noise(a forest.Arc) float64 {
	x, y := &s.duals[a.From], &s.duals[a.To]
	noise := slack*a.Cost + x.err + y.err
	if x.root != y.root {
		noise += s.drift[x.root] + s.drift[y.root]
	}
	return noise
}
