package main

// What uot and mmd do when a file has no mass.

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/flow"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/load"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/nomass"
	"github.com/massdist/massdist/sinkhorn"
)

// massless returns a file of the pair that has no mass, or nil.
func (p *pair) massless() *load.Data {
	for _, d := range []*load.Data{p.a, p.b} {
		if d.NoMass {
			return d
		}
	}
	return nil
}

// emptyPlan is uot with such a file.
func (u *uot) emptyPlan(ctx context.Context, p sinkhorn.Problem) error {
	p.Mu, p.Nu = withMass(u.a), withMass(u.b)
	value, outcome := nomass.Value(p)
	if outcome != nil {
		return fmt.Errorf("%s has no mass: %w", u.massless().Name, outcome)
	}
	if u.debias {
		var divergence, estimate float64
		if divergence, estimate, outcome = nomass.Divergence(ctx, p, u.settings(&u.task)); outcome != nil && !notConverged(outcome) {
			return outcome
		}
		u.sayDivergence(divergence)
		u.report = report{{"divergence", divergence}, {"divergence_error", estimate}}
	}
	u.report.add("value", value)
	if math.IsInf(p.Lambda, 1) {
		u.report = append(u.report, report{{"lower", value}, {"upper", value}}...)
	}
	u.report = append(u.report, report{
		{"transport", 0.0}, {"mass", 0.0}, {"residual", nil}, {"gap", 0.0}, {"error", 0.0}, {"iterations", 0}, {"converged", outcome == nil},
	}...)
	u.addProblem(p)
	u.report.add("method", "none")
	u.say("Nothing moved, since %s has no mass: %.4g was destroyed, and %.4g created.", u.massless().Name, massOf(u.a), massOf(u.b))
	sum := &flow.Summary{Inflation: 1, Destroyed: massOf(u.a), Created: massOf(u.b)}
	sum.Blur, sum.Reach1, sum.Reach2 = flow.Lengths(p)
	u.addSummary(sum)
	u.writePlan(u.threshold.value, 0, sparse(nil))

	// The potentials and the gradients are their limits as the mass vanishes.
	var s solution
	for side, d := range []*load.Data{u.a, u.b} {
		n := d.Measure.Len()
		potential, price := math.Inf(1), [2]float64{p.Eta1, p.Eta2}[side]
		if d.NoMass && p.Mu != p.Nu { // against some mass, the first bit of it pays off without bound
			potential, price = math.Inf(-1), math.Inf(-1)
		}
		s.potentials[side], s.marginals[side], s.maps[side] = slices.Repeat([]float64{potential}, n), make([]float64, n), d.Measure.Coords()
		s.gradients[side] = measure.Gradient{Weights: slices.Repeat([]float64{price}, n), Coords: make([]float64, n*d.Measure.Dim())}
	}
	u.writeSolution(s, fmt.Sprintf("UOT with an empty side: value %.6g, mass 0", value))
	return outcome
}

// gradients is discrepancy.Gradients for a and b, which are the measures or their nomass.StandIns.
func (m *mmd) gradients(ctx context.Context, a, b *measure.Measure, k kernel.Kernel, settings *discrepancy.Settings) (both [2]measure.Gradient, err error) {
	if both[0], both[1], err = discrepancy.Gradients(ctx, a, b, k, settings); err != nil || m.massless() == nil {
		return both, err
	}
	standIns := both
	for side, d := range []*load.Data{m.a, m.b} {
		if !d.NoMass { // its own weights stand on the other side, with the other sign
			both[side] = measure.Gradient{Weights: standIns[side].Weights, Coords: scaled(standIns[1-side].Coords, -1)}
			continue
		}
		witness, err := discrepancy.Witness(ctx, a, b, k, d.Measure, settings)
		if err != nil {
			return both, err
		}
		both[side] = measure.Gradient{Weights: scaled(witness, [2]float64{2, -2}[side]), Coords: make([]float64, len(d.Measure.Coords()))}
	}
	return both, nil
}
