package sinkhorn

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/ground"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
)

// usePartial gives the solver, which has its clouds, the rule of partial transport for a mass, or for its two η.
func (s *solver) usePartial(mass float64) {
	if mass > 0 {
		mass = min(mass, s.X.Mass, s.Y.Mass) // the check allows for the rounding of those
		s.Rule = &dual.Partial{Mass: mass, Refill: s.refillCost(mass)}
		return
	}
	rule := &dual.Partial{Price: min(s.EtaX+s.EtaY, s.fillingPrice()), CapX: s.EtaX, CapY: s.EtaY}
	// The heavier side has weight left at any price, so its cap stays.
	heavierCap, lighterCap := &rule.CapX, &rule.CapY
	if s.Y.Mass > s.X.Mass || s.Y.Mass == s.X.Mass && s.EtaY < s.EtaX {
		heavierCap, lighterCap = lighterCap, heavierCap
	}
	if math.IsInf(*heavierCap, 1) { // the masses are equal but for rounding
		*heavierCap = min(*lighterCap, rule.Price)
	}
	*lighterCap = rule.Price - *heavierCap
	rule.Unmoved = *heavierCap * math.Abs(s.X.Mass-s.Y.Mass)
	s.Rule = rule
	s.EtaX, s.EtaY = rule.Price/2, rule.Price/2 // the schedule goes by those
}

// fromCappedGamma is fromGamma under the rule of partial transport, which measures the potentials from their caps.
func (s *solver) fromCappedGamma(ctx context.Context, p *dual.Problem, rule *dual.Partial, tol float64) error {
	gamma := s.settings.Gamma
	limit, price := rule.CapY, rule.Price
	if s.swapped {
		limit = rule.CapX
	}
	if rule.Mass > 0 { // an earlier result has shared its price evenly
		limit = slices.Max(gamma)
		price = 2 * limit
	}
	if !s.swapped {
		p.Y.EachKept(func(j int, at int32) { p.V[at] = p.Lambda * (gamma[j] - limit) })
		return nil
	}
	f := p.Rows // free until the first sweep
	p.X.EachKept(func(i int, at int32) { f[at] = p.X.Logs[at] + p.Lambda*min(gamma[i]-limit, 0) })
	err := p.ToY.LogSum(ctx, sum.Results{Sums: p.V}, f, tol)
	floats.AddConst(p.Lambda*price+math.Log(p.X.Mass), p.V)
	floats.Scale(-1, p.V) // the first sweep caps it
	return err
}

// fillingPrice returns a price from which all of the lighter side moves. A higher one gives the same plan, and
// would only cost digits. If both sides had weight left at it, the entry between those points would exceed their weights.
func (s *solver) fillingPrice() float64 {
	lightest := func(c *cloud.Cloud) float64 { return slices.Min(c.Logs) + math.Log(c.Mass) }
	entropy := 1 + max(-max(lightest(s.X), lightest(s.Y)), 0)
	return math.Pow(s.Diameter, s.R) + entropy/s.Lambda
}

// refillCost bounds the cost between two parts of the clouds, each of which has some weight left when a mass moves.
// The parts leave out far outliers, where they can.
func (s *solver) refillCost(mass float64) float64 {
	centre := make([]float64, s.X.Dim)
	for a := range centre {
		centre[a] = s.X.Axis(a)[s.X.N/2]
	}
	reach := radius(s.X, centre, (1+mass/s.X.Mass)/2) + radius(s.Y, centre, (1+mass/s.Y.Mass)/2)
	return ground.Power(s.R).Raise(min(reach, s.Diameter))
}

// radius returns a distance from a centre within which a share of a cloud's mass lies. It is under √2 times the least.
func radius(c *cloud.Cloud, centre []float64, share float64) float64 {
	const leastExponent, exponents = -1074, 2100 // of a double
	squares := make([]float64, c.N)
	for a, origin := range centre {
		for i, x := range c.Axis(a) {
			squares[i] += (x - origin) * (x - origin)
		}
	}
	masses := make([]float64, exponents) // by the power of two above each squared distance
	for i, square := range squares {
		_, exponent := math.Frexp(max(square, math.SmallestNonzeroFloat64))
		masses[exponent-leastExponent] += c.Weights[i]
	}
	floats.CumSum(masses, masses)
	enough, _ := slices.BinarySearch(masses, min(share, masses[exponents-1]))
	return math.Sqrt(math.Ldexp(1, enough+leastExponent))
}
