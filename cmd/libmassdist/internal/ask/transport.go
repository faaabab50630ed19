package ask

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/cmd/internal/answer"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/measure"
)

// defaultTol is that of the root package. The figures name it.
const defaultTol = 1e-6

// terms returns the blur and the reach, in either of their forms.
func (r *request) terms() massdist.Problem {
	return massdist.Problem{
		Blur: r.positive("blur"), Lambda: r.positiveOrInf("lambda"),
		Reach: r.positiveOrInf("reach"), Eta: r.positiveOrInf("eta"),
	}
}

func (r *request) order() float64 {
	const usual = 2
	return cmp.Or(r.number("r", "a number of at least 1", func(x float64) bool { return x >= 1 && !math.IsInf(x, 1) }), usual)
}

// solverSettings returns those of a transport solver.
func (r *request) solverSettings(tol float64) *massdist.Settings {
	s := r.settings(tol)
	s.MaxIter = r.count("max_iter")
	return s
}

// complete gives a problem its defaults, and evens out the masses if it is balanced.
func (r *reply) complete(ctx context.Context, p massdist.Problem, all ...*cloud) (massdist.Problem, error) {
	p, warnings, err := p.WithDefaults(ctx, measuresOf(all)...)
	r.warn(warnings...)
	if err == nil && p.Balanced {
		err = evenMasses("transport with an infinite reach", all...)
	}
	return p, err
}

func transport(r *request) work {
	p := r.terms()
	p.R = r.order()
	p.Eta1, p.Eta2, p.Mass = r.positiveOrInf("eta1"), r.positiveOrInf("eta2"), r.positive("mass")
	p.Exact, p.Partial, p.Debias = r.flag("exact"), r.flag("partial"), r.flag("debias")
	settings := r.solverSettings(defaultTol)
	x, y := r.pair()
	return func(ctx context.Context, out *reply) (err error) {
		if p, err = out.complete(ctx, p, x, y); err != nil {
			return err
		}
		p.NoMassA, p.NoMassB = x.noMass, y.noMass
		res, outcome := massdist.Transport(ctx, x.Measure, y.Measure, p, settings)
		if res == nil {
			return outcome
		}
		out.subject, out.release = &solution{res, x.Dim()}, res.Close
		out.describePair(x, y)
		out.describeTransport(res, x, y, settings.Tol)
		return outcome
	}
}

func (r *reply) describeTransport(res *massdist.Result, x, y *cloud, tol float64) {
	r.warn(res.Warnings...)
	r.AddTransport(res, tol)
	if res.Problem.Exact && res.Problem.Balanced { // as the command wasserstein names them
		r.JSONOnly.Add("cost", res.Value)
		r.JSONOnly.Add("distance", math.Pow(res.Value, 1/res.Problem.R))
	}
	sides := answer.Sides{Masses: [2]float64{x.mass(), y.mass()}}
	for _, c := range []*cloud{y, x} {
		if c.noMass {
			sides.Empty = c.name
		}
	}
	r.Summarize(res, sides)
	for name, side := range map[string]massdist.Side{"a": res.A, "b": res.B} {
		r.give(name+".potential", side.Potential)
		r.give(name+".marginal", side.Marginal)
	}
}

// solution is a transport's result, for the questions that follow it up.
type solution struct {
	*massdist.Result
	dim int
}

// plan returns that of the earlier answer, or its transpose.
func (r *request) plan() (*massdist.Plan, *solution) {
	s, transposed := subjectOf[*solution](r, "transport"), r.flag("transpose")
	switch {
	case s == nil:
		return nil, nil
	case transposed:
		return s.Plan.Transpose(), s
	}
	return s.Plan, s
}

func planMap(r *request) work {
	plan, s := r.plan()
	return func(ctx context.Context, out *reply) error {
		places, err := plan.Map(ctx)
		out.give("map", places, s.dim)
		return err
	}
}

func planApply(r *request) work {
	plan, _ := r.plan()
	_, columns := plan.Dims()
	vectors := r.vectors("v", columns)
	return func(ctx context.Context, out *reply) error {
		products, err := plan.Apply(ctx, vectors...)
		if err == nil {
			out.give("product", rowMajor(products), len(products))
		}
		return err
	}
}

func planEntries(r *request) work {
	plan, s := r.plan()
	threshold := r.positive("threshold")
	return func(ctx context.Context, out *reply) error {
		const bytesPerEntry = 3 * 8 * 4 // its three numbers, in a list that grows and in the caller's copy
		most := int(memory.Limit() / bytesPerEntry)
		threshold = cmp.Or(threshold, plan.DefaultThreshold())
		var rows, columns, masses []float64
		err := plan.Entries(ctx, threshold, func(i, j int, mass float64) error {
			if len(masses) == most {
				return fmt.Errorf("%w for over %d entries: raise the threshold", massdist.ErrMemory, most)
			}
			rows, columns, masses = append(rows, float64(i)), append(columns, float64(j)), append(masses, mass)
			return nil
		})
		if warning := answer.PlanCut(floats.Sum(masses), s.Mass, threshold); warning != nil {
			out.warn(warning)
		}
		out.give("rows", rows)
		out.give("columns", columns)
		out.give("masses", masses)
		return err
	}
}

// differentiable is a result whose main figure has derivatives in the weights and points of both clouds.
type differentiable interface {
	gradients(ctx context.Context) (a, b measure.Gradient, err error)
}

// gradients are those of the divergence if there is one, and otherwise of the value.
func (s *solution) gradients(ctx context.Context) (a, b measure.Gradient, err error) {
	if s.Problem.Debias {
		return s.DivergenceGradients(ctx)
	}
	return s.Gradients(ctx)
}

func gradients(r *request) work {
	subject := subjectOf[differentiable](r, "transport, mmd or loss")
	return func(ctx context.Context, out *reply) error {
		a, b, err := subject.gradients(ctx)
		if err != nil {
			return err
		}
		out.give("a", a.Weights)
		out.give("b", b.Weights)
		out.give("x", a.Coords, len(a.Coords)/len(a.Weights))
		out.give("y", b.Coords, len(b.Coords)/len(b.Weights))
		return nil
	}
}
