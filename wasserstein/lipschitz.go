package wasserstein

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/simplex"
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

// partialDual is that concave function. Its derivative is the marginal of the sources so
// far less that of the targets. Between two knots, each is one exponential in f.
type partialDual struct {
	inverseEta [2]float64
	f          float64    // at the peak
	marginals  [2]float64 // of the sources and the targets, at f
	knots      [2][]knot  // below and above f, the nearest last
	length     float64    // of the line so far, by which all knots have moved away from the peak
	crossings  int64      // of a knot by the peak, so far
}

// knot is where both marginals jump by mass, on the way from the peak.
type knot struct {
	at   float64 // its f, had it not moved by the length of the line
	mass float64
}

// byLipschitzDual brackets the value at r = 1. It works in plain floats, which
// extreme weights or η defeat; the result is then nil or has a wide bracket.
func (p *problem) byLipschitzDual(ctx context.Context) (*UnbalancedResult, error) {
	places, f := p.lipschitzDual(ctx)
	if f == nil {
		return nil, ctx.Err()
	}
	// The potentials give the marginals, and the plan between those is the balanced one.
	var pot [2][]float64
	var marginals [2][]twofold.Num
	for side, cloud := range p.Sides {
		pot[side] = make([]float64, len(cloud.Coords))
		marginals[side] = make([]twofold.Num, len(cloud.Coords))
		k := 0
		for i, x := range cloud.Coords {
			for places[k] < x {
				k++
			}
			pot[side][i] = simplex.Sign(side) * f[k]
			marginal := timesExp(cloud.Weights[i], -pot[side][i]/cloud.Eta)
			inRange := marginal.Hi > negligibleWeight && marginal.Hi < 1/negligibleWeight
			if !inRange {
				return nil, nil
			}
			marginals[side][i] = marginal
		}
	}
	sol, err := p.staircase(ctx, marginals[0], withMassOf(marginals[1], marginals[0]))
	if err != nil {
		return nil, err
	}
	sol.Potentials = pot
	return p.bracketGuess(ctx, sol)
}

// lipschitzDual returns the distinct places of both sides, and f at each. It gives up with nil.
func (p *problem) lipschitzDual(ctx context.Context) (places, f []float64) {
	seed := seedShare * min(p.Sides[0].Weights[0].Hi, p.Sides[1].Weights[0].Hi)
	d := partialDual{
		inverseEta: [2]float64{1 / p.Sides[0].Eta, 1 / p.Sides[1].Eta},
		marginals:  [2]float64{seed, seed},
	}
	maxCrossings := crossingsPerPoint * int64(p.Size())
	ahead := p.Sides // the points that are still to come
	for len(ahead[0].Coords)+len(ahead[1].Coords) > 0 {
		place := math.Inf(1)
		for _, cloud := range ahead {
			if len(cloud.Coords) > 0 {
				place = min(place, cloud.Coords[0])
			}
		}
		if len(places) > 0 {
			d.extendTo(place - places[0])
		}
		for side := range ahead {
			cloud := &ahead[side]
			for len(cloud.Coords) > 0 && cloud.Coords[0] == place {
				d.addPoint(side, cloud.Weights[0].Hi)
				cloud.Coords, cloud.Weights = cloud.Coords[1:], cloud.Weights[1:]
			}
		}
		d.findPeak()
		if math.IsNaN(d.f) || d.crossings > maxCrossings || stopped(ctx, len(places)) {
			return nil, nil
		}
		places = append(places, place)
		f = append(f, d.f)
	}
	// On the way back, each f comes as near to its peak as the next one allows.
	for k := len(f) - 2; k >= 0; k-- {
		step := places[k+1] - places[k]
		f[k] = min(max(f[k], f[k+1]-step), f[k+1]+step)
	}
	return places, f
}

// extendTo moves on along the line, until it has the given length.
// Any f within that step of the peak can now reach it, so the top becomes flat between two new knots.
func (d *partialDual) extendTo(length float64) {
	d.knots[0] = append(d.knots[0], knot{at: d.f + d.length, mass: d.marginals[0]})
	d.knots[1] = append(d.knots[1], knot{at: d.f - d.length, mass: d.marginals[0]})
	d.marginals = [2]float64{}
	d.length = length
}

// addPoint counts in a point at the present place.
func (d *partialDual) addPoint(side int, weight float64) {
	d.marginals[side] += weight * math.Exp(-simplex.Sign(side)*d.f*d.inverseEta[side])
}

// findPeak moves f to where the marginals are equal. Each knot that it crosses changes sides.
func (d *partialDual) findPeak() {
	f := d.f
	sources, targets := d.marginals[0], d.marginals[1]
	way, sign := 0, -1.0 // down
	if sources > targets {
		way, sign = 1, 1 // up
	}
	ahead, behind := d.knots[way], d.knots[1-way]
	for len(ahead) > 0 {
		next := ahead[len(ahead)-1]
		at := next.at + sign*d.length
		sourcesThere := sources * expNearZero((f-at)*d.inverseEta[0])
		targetsThere := targets * expNearZero((at-f)*d.inverseEta[1])
		peakIsBeyond := sign*(sourcesThere-targetsThere) > 0
		if !peakIsBeyond {
			break
		}
		f = at
		sources, targets = sourcesThere+next.mass, targetsThere+next.mass
		ahead = ahead[:len(ahead)-1]
		behind = append(behind, knot{at: at + sign*d.length, mass: -next.mass})
		d.crossings++
	}
	d.knots[way], d.knots[1-way] = ahead, behind

	// No knot is left before the peak, where the two exponentials meet.
	step := math.Log(sources/targets) / (d.inverseEta[0] + d.inverseEta[1])
	mass := sources * math.Exp(-step*d.inverseEta[0])
	d.f = f + step
	d.marginals = [2]float64{mass, mass}
}

// expNearZero is math.Exp, but quicker for the tiny steps between knots.
func expNearZero(x float64) float64 {
	if x*x < 1e-8 { // the next term is below 1e-17
		return 1 + x + x*x*(0.5+x*(1.0/6))
	}
	return math.Exp(x)
}
