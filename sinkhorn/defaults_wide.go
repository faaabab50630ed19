package sinkhorn

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn/internal/survey"
)

const (
	// keptMass is the share of their mass that two samples of one distribution must keep.
	keptMass = 0.70
	// trialMargin covers the difference between two trials of a few hundred points, about 0.01.
	trialMargin = 0.02
	// A trial has trialCoords coordinates a side, within these numbers of points. Fewer
	// points lie further apart and keep less, so a trial errs on the safe side.
	trialCoords, minTrial, maxTrial = 16_000, 200, 1000
	// blurToSpread is 1/λ over the spread of the costs. The paper's setting has 0.21 on the unit square.
	blurToSpread = 0.2
	// reachToCost is η over the mean cost. Even the plan μ⊗ν then keeps exp(−1/4) = 78% of the mass.
	reachToCost = 2
)

// inManyDimensions returns other defaults, if d would keep too little mass.
func (d Default) inManyDimensions(
	ctx context.Context, r float64, measures []*measure.Measure,
) (_ Default, changed bool, err error) {
	rng := rand.New(rand.NewPCG(1, 1))
	size := min(max(trialCoords/measures[0].Dim(), minTrial), maxTrial)
	draws := make([]survey.Draw, len(measures))
	var halves [2]survey.Draw // two samples of one distribution: the mixture of the measures
	for k, m := range measures {
		draws[k] = survey.From(m, max(4, 2*size/len(measures)), rng)
		for i, point := range draws[k].Points {
			half := &halves[(i+k)%2]
			if len(half.Points) < size || i < 2 { // each measure has a point in both halves
				half.Add(point, draws[k].Weights[i])
			}
		}
	}
	mean, spread := survey.CostsWithin(draws, r, rng)
	if reachToCost*mean <= d.Eta {
		return d, false, nil
	}
	// Two measures that keep enough themselves settle it without a margin.
	if len(draws) == 2 {
		if kept, err := d.keeps(ctx, r, draws[0], draws[1]); kept >= keptMass || err != nil {
			return d, false, err
		}
	}
	if kept, err := d.keeps(ctx, r, halves[0], halves[1]); kept >= keptMass+trialMargin || err != nil {
		return d, false, err
	}
	d.Eta = reachToCost * mean
	equallyFarApart := spread <= 1e-6*mean
	if !equallyFarApart {
		d.Lambda = 1 / (blurToSpread * spread)
	}
	return d, true, nil
}

// keeps returns the mass of the plan between two draws of mass 1.
func (d Default) keeps(ctx context.Context, r float64, a, b survey.Draw) (float64, error) {
	var both [2]*measure.Measure
	for k, from := range []survey.Draw{a, b} {
		m, err := measure.New(len(from.Points[0]), slices.Concat(from.Points...), from.Weights)
		if err != nil {
			return 0, err
		}
		both[k] = m.Normalized()
	}
	trial := Problem{Mu: both[0], Nu: both[1], R: r, Lambda: d.Lambda, Eta1: d.Eta, Eta2: d.Eta}
	res, err := Solve(ctx, trial, &Settings{Tol: 0.01, MaxIter: 100, Threads: 1})
	if err != nil && !errors.Is(err, ErrNotConverged) {
		return 0, err
	}
	return res.Mass, nil
}
