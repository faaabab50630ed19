package simplex

import (
	"math"

	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/forest"
)

const (
	// tieShare is the share of its cost that an arc may gain and still stay out
	// of the basis, so that ties broken by rounding cause no pivots. The rounding
	// of the costs on a cycle of a thousand edges adds up to about 2⁻⁴⁸.
	tieShare = 0x1p-44

	// gainRounding bounds the rounding of gain, which keeps three floats, as a share of the potentials.
	gainRounding = 0x1p-150
)

// dual is the potential of a node. Those at the ends of an edge add up to its cost.
type dual struct {
	pot  twofold.Num
	err  float64 // bounds the rounding that pot gathered on the way from the root
	root int32
}

// setPotentials gives a root its potential and all nodes below it theirs, and
// lists them in s.order, parents first. Computing them anew, where adding each
// change would do, keeps rounding from piling up over the pivots.
func (s *solver) setPotentials(root int32, pot twofold.Num) {
	s.order = s.Tree(root, s.order[:0])
	s.duals[root] = dual{pot: pot, root: root}
	for _, v := range s.order[1:] {
		parent := &s.duals[s.Parent(v)]
		// The cost less the parent's potential is exactly hi.Hi + lo.Hi + lo.Lo. The last is dropped, and is mostly 0.
		hi := twofold.Sum(s.Cost[v], -parent.pot.Hi)
		lo := twofold.Sum(hi.Lo, -parent.pot.Lo)
		err := parent.err + 2*math.Abs(lo.Lo) + gainRounding*(math.Abs(hi.Hi)+math.Abs(parent.pot.Hi))
		s.duals[v] = dual{pot: twofold.Sum(hi.Hi, lo.Hi), err: err, root: root}
	}
}

// rootAtHeaviest makes the heaviest node of each tree its root. That node keeps its potential, and the others follow.
func (s *solver) rootAtHeaviest() {
	for _, root := range s.Roots() {
		s.order = s.Tree(root, s.order[:0])
		heaviest := root
		for _, v := range s.order {
			if s.weights[heaviest].Less(s.weights[v]) {
				heaviest = v
			}
		}
		s.Evert(heaviest)
		s.setPotentials(heaviest, s.duals[heaviest].pot)
	}
}

// gain returns what a unit of flow on a would save, less its noise. Its sign is
// right even where the cost is tiny beside the potentials.
func (s *solver) gain(a forest.Arc) float64 {
	beta, gamma := s.duals[a.From].pot, s.duals[a.To].pot
	highs := twofold.Sum(beta.Hi, gamma.Hi)
	hi := twofold.Sum(highs.Hi, -a.Cost)
	carries := twofold.Sum(highs.Lo, hi.Lo)
	lows := twofold.Sum(beta.Lo, gamma.Lo)
	lo := twofold.Sum(carries.Hi, lows.Hi)
	return hi.Hi + lo.Hi + (carries.Lo + lows.Lo + lo.Lo) - s.noise(a)
}

// noise is the saving on a that rounding could account for.
func (s *solver) noise(a forest.Arc) float64 {
	from, to := &s.duals[a.From], &s.duals[a.To]
	noise := tieShare*a.Cost + from.err + to.err
	if from.root != to.root {
		noise += s.drift[from.root] + s.drift[to.root]
	}
	return noise
}

// potentials returns those of the sources and of the targets, in plain floats.
func (s *solver) potentials() [2][]float64 {
	all := make([]float64, len(s.duals))
	for v, d := range s.duals {
		all[v] = d.pot.Hi
	}
	return [2][]float64{all[:s.sources:s.sources], all[s.sources:]}
}

// rounding returns the field of that name in Solution.
func (s *solver) rounding() (bySide [2][]float64) {
	const (
		floatRounding  = 0x3p-50 // of a potential, and of the sums that it enters, in plain floats
		marginalChange = 1e-12   // that is allowed. Lowering a potential by t changes its marginal by the share t/η.
	)
	for v, d := range s.duals {
		side := s.side(int32(v))
		gathered := min(d.err+s.drift[d.root], marginalChange*s.Sides[side].Eta)
		bySide[side] = append(bySide[side], floatRounding*math.Abs(d.pot.Hi)+gathered)
	}
	return bySide
}
