package massdist

import (
	"cmp"
	"context"
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/measure"
)

// Witness returns the function that tells the two clouds apart, at the points of any measure. It is
// Σ aᵢ k(z − xᵢ) − Σ bⱼ k(z − yⱼ), so it is positive where A has more mass. Nil settings mean those of the result.
func (r *TestResult) Witness(ctx context.Context, at *measure.Measure, settings *Settings) ([]float64, error) {
	if err := r.check(); err != nil {
		return nil, err
	}
	return discrepancy.Witness(ctx, r.summed[0], r.summed[1], r.made.Kernel, at, r.orOwn(settings))
}

// Gradients returns the derivatives of the biased MMD² in the weights and points of both clouds. That in a weight
// is twice the witness at its point, with the sign reversed for B. Nil settings mean those of the result.
func (r *TestResult) Gradients(ctx context.Context, settings *Settings) (a, b measure.Gradient, err error) {
	if err := r.check(); err != nil {
		return a, b, err
	}
	a, b, err = discrepancy.Gradients(ctx, r.summed[0], r.summed[1], r.made.Kernel, r.orOwn(settings))
	if err != nil {
		return a, b, err
	}
	emptyA := r.a == nil || r.made.NoMassA
	emptyB := r.b == nil || r.made.NoMassB
	// If B is empty, the sums were taken between 2A and A. The second of those has A's own weights but is
	// subtracted, so the gradient in A's points is the negative of its own. The same goes for an empty A.
	if emptyB {
		a.Coords = negated(b.Coords)
	} else if emptyA {
		b.Coords = negated(a.Coords)
	}
	if emptyA {
		if a, err = r.emptyGradient(ctx, r.a, 2, settings); err != nil {
			return a, b, err
		}
	}
	if emptyB {
		b, err = r.emptyGradient(ctx, r.b, -2, settings)
	}
	return a, b, err
}

// emptyGradient returns the gradient at points without mass: a multiple of the witness, and no pull on their places.
func (r *TestResult) emptyGradient(
	ctx context.Context, points *measure.Measure, factor float64, settings *Settings,
) (measure.Gradient, error) {
	if points == nil {
		return measure.Gradient{}, nil
	}
	witness, err := r.Witness(ctx, points, settings)
	if err != nil {
		return measure.Gradient{}, err
	}
	floats.Scale(factor, witness)
	return measure.Gradient{Weights: witness, Coords: make([]float64, len(points.Coords()))}, nil
}

// check refuses a result that MMD did not make, such as one decoded from JSON.
func (r *TestResult) check() error {
	if r == nil || r.made.Seed == nil {
		return errors.New("the result is missing: make it with MMD")
	}
	return nil
}

// orOwn returns the settings for a further sum: those given, or else the result's.
func (r *TestResult) orOwn(settings *Settings) *discrepancy.Settings {
	return cmp.Or(settings, &r.settings).forDiscrepancy(r.made)
}

func negated(x []float64) []float64 { return floats.ScaleTo(make([]float64, len(x)), -1, x) }
