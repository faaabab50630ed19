package wasserstein

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/twofold"
)

// At r = 1 an error in a sweep neither grows nor fades, so shooting runs to the end
// of the line fifty times for each gap in the plan. But the dual is simpler there:
// β = f and γ = −f for one function f of slope at most 1. Dynamic programming finds
// it, by passing along the line with the best dual of the points so far, as a
// concave function of the present f.

const (
	// seedShare is the weight, against the first point's, of a pair that is put before
	// the line. It gives the dual a peak while only one side has been met. A larger one
	// shifts the result, and a smaller one is lost in the rounding of the marginals.
	seedShare = 1e-9

	// crossingsPerPoint is the budget. Two samples of n points from one law need about √n.
	crossingsPerPoint = 1500
)

// chain is that concave function. Its derivative is the marginal of the sources so
// far less that of the targets. Between two knots, each is one exponential in f.
type chain struct {
	softness  [2]float64 // 1/η of each side
	f         float64    // the peak
	marginals [2]float64 // of the sources and the targets, at f
	knots     [2][]knot  // below and above f, the nearest last
	length    float64    // of the line so far, by which all knots have moved away from the peak
	crossings int64
}

// knot is where both marginals jump by mass, on the way from the peak.
type knot struct {
	at   float64 // its f, had it not moved by the chain's length
	mass float64
}

// byLipschitzDual brackets the value at r = 1. It works in plain floats, which
// extreme weights or η defeat; the result is then nil or has a wide bracket.
func (p *problem) byLipschitzDual(ctx context.Context) (*UnbalancedResult, error) {
	places, f := p.lipschitzDual(ctx)
	if f == nil {
		return nil, ctx.Err()
	}
	var pot [2][]float64
	var marginals [2][]twofold.Num
	for k, side := range p.Sides {
		pot[k] = make([]float64, len(side.Coords))
		marginals[k] = make([]twofold.Num, len(side.Coords))
		site := 0
		for i, x := range side.Coords {
			for places[site] < x {
				site++
			}
			pot[k][i] = float64(1-2*k) * f[site]
			marginals[k][i] = grown(side.Weights[i], -pot[k][i]/side.Eta)
			if m := marginals[k][i].Hi; !(m > negligible && m < 1/negligible) {
				return nil, nil
			}
		}
	}
	sol, err := p.staircase(ctx, marginals[0], evened(marginals[1], marginals[0]))
	if err != nil {
		return nil, err
	}
	sol.Potentials = pot
	return p.bracketGuess(ctx, sol)
}

// lipschitzDual returns the distinct places of both sides, and f at each. It gives up with nil.
func (p *problem) lipschitzDual(ctx context.Context) (places, f []float64) {
	seed := seedShare * min(p.Sides[0].Weights[0].Hi, p.Sides[1].Weights[0].Hi)
	c := chain{softness: [2]float64{1 / p.Sides[0].Eta, 1 / p.Sides[1].Eta}, marginals: [2]float64{seed, seed}}
	budget := crossingsPerPoint * int64(len(p.order[0])+len(p.order[1]))
	for left := p.Sides; len(left[0].Coords)+len(left[1].Coords) > 0; {
		place := math.Inf(1)
		for _, side := range left {
			if len(side.Coords) > 0 {
				place = min(place, side.Coords[0])
			}
		}
		if len(places) > 0 {
			c.extend(place - places[0])
		}
		for k := range left {
			side := &left[k]
			for len(side.Coords) > 0 && side.Coords[0] == place {
				c.marginals[k] += side.Weights[0].Hi * math.Exp(float64(2*k-1)*c.f*c.softness[k])
				side.Coords, side.Weights = side.Coords[1:], side.Weights[1:]
			}
		}
		c.findPeak()
		if math.IsNaN(c.f) || c.crossings > budget || stopped(ctx, len(places)) {
			return nil, nil
		}
		places = append(places, place)
		f = append(f, c.f)
	}
	// On the way back, each f comes as near to its peak as the next one allows.
	for k := len(f) - 2; k >= 0; k-- {
		step := places[k+1] - places[k]
		f[k] = min(max(f[k], f[k+1]-step), f[k+1]+step)
	}
	return places, f
}

// extend moves on along the line. Any f within that step of the peak can now reach it, so the top becomes flat.
func (c *chain) extend(length float64) {
	c.knots[0] = append(c.knots[0], knot{c.f + c.length, c.marginals[0]})
	c.knots[1] = append(c.knots[1], knot{c.f - c.length, c.marginals[0]})
	c.marginals = [2]float64{}
	c.length = length
}

// findPeak moves f to where the marginals are equal.
func (c *chain) findPeak() {
	f, sources, targets := c.f, c.marginals[0], c.marginals[1]
	side, sign := 0, -1.0
	if sources > targets {
		side, sign = 1, 1
	}
	ahead, behind := c.knots[side], c.knots[1-side]
	for len(ahead) > 0 {
		next := ahead[len(ahead)-1]
		at := next.at + sign*c.length
		s := sources * expNearZero((f-at)*c.softness[0])
		t := targets * expNearZero((at-f)*c.softness[1])
		if !(sign*(s-t) > 0) {
			break
		}
		f, sources, targets = at, s+next.mass, t+next.mass
		ahead = ahead[:len(ahead)-1]
		behind = append(behind, knot{at + sign*c.length, -next.mass})
		c.crossings++
	}
	c.knots[side], c.knots[1-side] = ahead, behind
	step := math.Log(sources/targets) / (c.softness[0] + c.softness[1])
	mass := sources * math.Exp(-step*c.softness[0])
	c.f = f + step
	c.marginals = [2]float64{mass, mass}
}

// expNearZero is math.Exp, but quicker for the tiny steps between knots.
func expNearZero(x float64) float64 {
	if x*x < 1e-8 { // the next term is below 1e-17
		return 1 + x + x*x*(0.5+x*(1.0/6))
	}
	return math.Exp(x)
}
