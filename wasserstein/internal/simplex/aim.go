package simplex

import (
	"math"

	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/forest"
)

// amount is a mass in two parts: a sum of weights, and what the potentials add
// to it. With a huge η the second is too small to survive being added in.
type amount struct {
	base twofold.Num
	rest float64
}

func (a amount) value() float64      { return a.base.Hi + a.rest + a.base.Lo }
func (a amount) add(b amount) amount { return amount{a.base.Add(b.base), a.rest + b.rest} }
func (a amount) sub(b amount) amount { return amount{a.base.Sub(b.base), a.rest - b.rest} }

// growth is the factor eˣ, held less 1 where it is near 1.
type growth struct {
	near   bool
	factor float64
}

func exp(x float64) growth {
	if math.Abs(x) < 0.25 {
		return growth{true, math.Expm1(x)}
	}
	return growth{false, math.Exp(x)}
}

func (a amount) times(g growth) amount {
	if g.near {
		return amount{a.base, a.rest + a.value()*g.factor}
	}
	return amount{twofold.Of(a.value() * g.factor), 0}
}

// aim gives a tree its best potentials, lists it in s.order, and leaves in
// s.demand the flows that go with them, which may be negative. It returns the
// new root: a heavy node, since the root takes the rounding of all the others.
func (s *solver) aim(root int32) int32 {
	s.translate(root)
	heaviest, most := root, 16*s.demand[root].value()
	for _, v := range s.order {
		if mass := s.demand[v].value(); mass > most {
			heaviest, most = v, mass
		}
	}
	if heaviest != root {
		s.Evert(heaviest)
		s.translate(heaviest)
	}
	for k := len(s.order) - 1; k > 0; k-- {
		v := s.order[k]
		parent := s.Parent(v)
		s.demand[parent] = s.demand[parent].sub(s.demand[v])
	}
	return heaviest
}

// translate shifts the potentials of a tree, up on one side and down on the
// other, until the marginals w·exp(−potential/η) of both have the same sum.
// It leaves those marginals in s.demand.
func (s *solver) translate(root int32) {
	s.derive(root, twofold.Num{})
	eta := [2]float64{s.Sides[0].Eta, s.Sides[1].Eta}

	// Marginals are measured against the heaviest of their side, so forest.None overflows.
	heaviest := [2]int32{forest.None, forest.None}
	var datum [2]twofold.Num
	for _, v := range s.order {
		side, pot := s.side(v), s.duals[v].pot
		if h := heaviest[side]; h == forest.None || pot.Sub(datum[side]).Hi/eta[side] < s.logWeights[v]-s.logWeights[h] {
			heaviest[side], datum[side] = v, pot
		}
	}
	var total [2]amount
	var rounded [2]float64 // the part of total that is not exact
	for _, v := range s.order {
		n, side := &s.duals[v], s.side(v)
		n.pot = n.pot.Sub(datum[side])
		g := exp(-n.pot.Hi / eta[side])
		a := amount{base: s.weights[v]}.times(g)
		s.demand[v], total[side] = a, total[side].add(a)
		if rounded[side] += math.Abs(a.rest); !g.near {
			rounded[side] += a.base.Hi
		}
	}
	a, b := total[0].value(), total[1].value()
	excess := math.Log(a / b)
	if math.Abs(excess) < 0.5 {
		excess = math.Log1p(total[0].sub(total[1]).value() / b)
	}

	// The potentials of the heaviest become η·z, with z₀ − z₁ = excess and the same sum as now.
	sum := datum[0].Add(datum[1])
	common := sum.Hi / (eta[0] + eta[1])
	shares := [2]float64{1 / (1 + eta[1]/eta[0]), 1 / (1 + eta[0]/eta[1])}
	z := [2]float64{common + shares[1]*excess, common - shares[0]*excess}
	soft := 0 // the side whose marginals feel an error in the potentials more
	if eta[1] < eta[0] {
		soft = 1
	}
	stiffness := eta[soft] * shares[1-soft]
	var shift [2]twofold.Num
	shift[soft] = twofold.Of(shares[soft]*sum.Hi + float64(1-2*soft)*stiffness*excess)
	shift[1-soft] = sum.Sub(shift[soft])
	s.drift[root] = 0x1p-47 * (shares[soft]*math.Abs(sum.Hi) + stiffness*(math.Abs(excess)+rounded[0]/a+rounded[1]/b))

	// A tree that asks for so much mass is about to part. Only the direction counts.
	if math.Log(a)-z[0] > 50 {
		z = [2]float64{math.Log(a) - 50, math.Log(b) - 50}
	}
	scale := [2]growth{exp(-z[0]), exp(-z[1])}
	for _, v := range s.order {
		n, side := &s.duals[v], s.side(v)
		n.pot = n.pot.Add(shift[side])
		n.err += 0x1p-100 * (math.Abs(n.pot.Hi) + math.Abs(datum[side].Hi) + math.Abs(shift[side].Hi))
		s.demand[v] = s.demand[v].times(scale[side])
	}
}
