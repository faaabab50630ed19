package simplex

import (
	"math"

	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/forest"
)

// On one tree, unbalanced transport has a closed form if flows may be negative. The edges fix the potentials up to
// a translation, up on one side and down on the other. A node of weight w then has the marginal w·exp(−potential/η),
// and the optimal translation gives both sides the same mass. The marginals fix the flows, from the leaves up.

const (
	// rootSlack is how many times the root's marginal another node must have, to become the root in its place.
	rootSlack = 16

	// maxLogMass caps the mass of a tree. One that asks for more is about to
	// be cut, so that only the direction of its flows counts.
	maxLogMass = 50

	// Bounds on relative rounding: of a translation, which is found in plain floats, and of a few sums in 32 digits.
	translationRounding = 0x1p-47
	twofoldRounding     = 0x1p-100
)

// solveTree gives a tree its optimal potentials, lists it in s.order, and leaves
// its optimal flows in s.optimal. It returns the new root: a heavy node, since
// the root takes the rounding of all the others.
func (s *solver) solveTree(root int32) int32 {
	s.translate(root)
	newRoot := root
	massToBeat := rootSlack * s.optimal[root].value()
	for _, v := range s.order {
		if mass := s.optimal[v].value(); mass > massToBeat {
			newRoot, massToBeat = v, mass
		}
	}
	if newRoot != root {
		s.Evert(newRoot)
		s.translate(newRoot)
	}
	// The flow between a node and its parent is its marginal, less the flows to its children.
	for k := len(s.order) - 1; k > 0; k-- {
		v := s.order[k]
		parent := s.Parent(v)
		s.optimal[parent] = s.optimal[parent].sub(s.optimal[v])
	}
	return newRoot
}

// translate gives a tree the potentials at which both sides have the same mass.
// It lists the tree in s.order, and leaves the marginals in s.optimal.
func (s *solver) translate(root int32) {
	s.setPotentials(root, twofold.Num{})
	eta := [2]float64{s.Sides[0].Eta, s.Sides[1].Eta}

	// Potentials are first taken relative to a reference on each side, so that no marginal overflows.
	reference := s.referencePotentials(eta)
	total, inexact := s.relativeMarginals(eta, reference)
	mass := [2]float64{total[0].value(), total[1].value()}
	logRatio := math.Log(mass[0] / mass[1])
	if math.Abs(logRatio) < 0.5 {
		logRatio = math.Log1p(total[0].sub(total[1]).value() / mass[1])
	}

	// Each side then gets the shift η·z, which scales its marginals by exp(−z). The masses become
	// equal if z₀ − z₁ = logRatio. The edges keep their costs if the shifts add up as the references do.
	sum := reference[0].Add(reference[1])
	common := sum.Hi / (eta[0] + eta[1])
	shares := [2]float64{1 / (1 + eta[1]/eta[0]), 1 / (1 + eta[0]/eta[1])} // of η₀ + η₁, though one be infinite
	z := [2]float64{common + shares[1]*logRatio, common - shares[0]*logRatio}
	if math.Log(mass[0])-z[0] > maxLogMass {
		z = [2]float64{math.Log(mass[0]) - maxLogMass, math.Log(mass[1]) - maxLogMass}
	}

	// An error in a shift changes the marginals more where η is smaller. So that
	// side's shift is computed, and the other side takes the rest of the sum.
	soft := 0
	if eta[1] < eta[0] {
		soft = 1
	}
	stiffness := eta[soft] * shares[1-soft] // η₀η₁/(η₀ + η₁)
	var shift [2]twofold.Num
	shift[soft] = twofold.Of(shares[soft]*sum.Hi + Sign(soft)*stiffness*logRatio)
	shift[1-soft] = sum.Sub(shift[soft])
	logRatioSize := math.Abs(logRatio) + inexact[0]/mass[0] + inexact[1]/mass[1]
	s.drift[root] = translationRounding * (shares[soft]*math.Abs(sum.Hi) + stiffness*logRatioSize)

	scale := [2]factor{exp(-z[0]), exp(-z[1])}
	for _, v := range s.order {
		side := s.side(v)
		d := &s.duals[v]
		d.pot = d.pot.Add(shift[side])
		d.err += twofoldRounding * (math.Abs(d.pot.Hi) + math.Abs(reference[side].Hi) + math.Abs(shift[side].Hi))
		s.optimal[v] = s.optimal[v].times(scale[side])
	}
}

// referencePotentials returns, for each side of the tree s.order, the potential of the node of the largest marginal.
func (s *solver) referencePotentials(eta [2]float64) (reference [2]twofold.Num) {
	largest := [2]int32{forest.None, forest.None}
	for _, v := range s.order {
		side := s.side(v)
		pot := s.duals[v].pot
		if largest[side] != forest.None {
			// The marginals are compared by their logarithms, log w − potential/η.
			larger := pot.Sub(reference[side]).Hi/eta[side] < s.logWeights[v]-s.logWeights[largest[side]]
			if !larger {
				continue
			}
		}
		largest[side], reference[side] = v, pot
	}
	return reference
}

// relativeMarginals subtracts the references from the potentials of the tree s.order, and leaves the marginals that
// result in s.optimal. It returns their sum on each side, and the size of the terms in it that have only 16 digits.
func (s *solver) relativeMarginals(eta [2]float64, reference [2]twofold.Num) (total [2]amount, inexact [2]float64) {
	for _, v := range s.order {
		side := s.side(v)
		d := &s.duals[v]
		d.pot = d.pot.Sub(reference[side])
		f := exp(-d.pot.Hi / eta[side])
		marginal := amount{base: s.weights[v]}.times(f)
		s.optimal[v] = marginal
		total[side] = total[side].add(marginal)
		inexact[side] += math.Abs(marginal.rest)
		if !f.nearOne {
			inexact[side] += marginal.base.Hi
		}
	}
	return total, inexact
}
