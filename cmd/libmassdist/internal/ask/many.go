package ask

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/barycenter"
	"github.com/massdist/massdist/cmd/internal/answer"
	"github.com/massdist/massdist/cmd/internal/standin"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
	"github.com/massdist/massdist/pairwise"
)

// metricFor sets what the options leave open from all the clouds.
type metricFor func(ctx context.Context, out *reply, all []*cloud) (pairwise.Metric, error)

// metric reads the options that the chosen one takes. Any other is then left over, and refused.
func (r *request) metric() (metricFor, *massdist.Settings) {
	switch r.choice("metric", "divergence", "mmd", "wasserstein") {
	case "wasserstein":
		metric := pairwise.Wasserstein{R: r.order()}
		return func(_ context.Context, _ *reply, all []*cloud) (pairwise.Metric, error) {
			return metric, evenMasses("wasserstein", all...)
		}, r.resources()
	case "mmd":
		metric := pairwise.MMD{Kernel: r.kernel(), Unbiased: r.flag("unbiased"), Slices: r.count("slices"), Seed: r.seed()}
		return func(_ context.Context, _ *reply, all []*cloud) (pairwise.Metric, error) {
			return withScale(metric, all)
		}, r.settings(defaultTol)
	}
	stated := r.terms()
	stated.R = r.order()
	return func(ctx context.Context, out *reply, all []*cloud) (pairwise.Metric, error) {
		p, err := out.complete(ctx, stated, all...)
		return pairwise.Divergence{R: p.R, Lambda: p.Lambda, Eta: p.Eta1}, err
	}, r.solverSettings(defaultTol)
}

func withScale(metric pairwise.MMD, all []*cloud) (_ pairwise.Metric, err error) {
	if err := evenMassesFor(metric.Kernel, all...); err != nil {
		return nil, err
	}
	sampler := standin.NewSampler(len(all))
	for _, c := range all {
		if _, err := sampler.Add(c.Measure); err != nil {
			return nil, err
		}
	}
	metric.Kernel, err = sampler.WithScale(massdist.Test{Kernel: metric.Kernel, Seed: &metric.Seed})
	return metric, err
}

func matrix(r *request) work {
	choose, s := r.metric()
	compared := r.list("clouds", "weights")
	all := compared
	_, against := r.arrays["against"]
	if against {
		all = slices.Insert(slices.Clone(compared), 0, r.cloud("against", "against_weights"))
	}
	if len(all) < 2 {
		r.refuse("clouds must have two or more, or one or more beside against")
	}
	r.sameDimension(all...)
	r.needMass(all...)
	return func(ctx context.Context, out *reply) (outcome error) {
		shown := answer.Matrix{Tol: s.Tol, Against: against, Rows: namesOf(compared), Columns: namesOf(compared)}
		if shown.Metric, outcome = choose(ctx, out, all); outcome != nil {
			return outcome
		}
		settings := &pairwise.Settings{
			Tol: s.Tol, MaxIter: s.MaxIter, Method: s.Method, Threads: s.Threads, MaxMemory: s.MaxMemory,
		}
		list := pairwise.List(measuresOf(compared))
		if against {
			shown.Rows, shown.Entries = namesOf(all[:1]), make([][]pairwise.Entry, 1)
			shown.Entries[0], outcome = pairwise.Against(ctx, all[0].Measure, list, shown.Metric, settings)
		} else {
			shown.Entries, outcome = pairwise.Matrix(ctx, list, shown.Metric, settings)
		}
		if len(shown.Entries) == 0 || shown.Entries[0] == nil {
			return answer.Blame(outcome, shown.Columns)
		}
		out.give("values", out.AddMatrix(&shown), len(compared))
		out.ListUnconverged(&shown)
		const mostShown = 12 // as many as fit on a wide screen
		if len(compared) <= mostShown {
			out.SayTable(&shown)
		}
		return outcome
	}
}

func namesOf(all []*cloud) (names []string) {
	for _, c := range all {
		names = append(names, c.name)
	}
	return names
}

// images returns the arrays named clouds[0] and so on as the pixels of a grid of some shape.
func (r *request) images(shape []int) (all []*cloud) {
	for k := 0; r.err == nil; k++ {
		c := &cloud{name: fmt.Sprintf("clouds[%d]", k), weighted: true}
		c.weightsName = c.name
		pixels, given := r.array(c.name)
		if !given {
			break
		}
		var err error
		switch len(shape) {
		case 2:
			c.Measure, err = measure.FromPixels(shape[0], shape[1], pixels.Numbers)
		case 3:
			c.Measure, err = measure.FromVoxels(shape[0], shape[1], shape[2], pixels.Numbers)
		default:
			err = errors.New("an image has two or three axes")
		}
		if err != nil {
			r.fail(notice.New("bad-value", "%s: %w", c.name, err))
		}
		all = append(all, c)
	}
	return all
}

func average(r *request) work {
	terms, s, points := r.terms(), r.solverSettings(job.BarycenterTol), r.count("points")
	shares, _ := option[[]float64](r, "shares", "a list of finite numbers")
	shape, areImages := option[[]int](r, "shape", "the sizes of an image's axes")
	var all []*cloud
	if terms.Images = areImages; areImages {
		all = r.images(shape)
	} else {
		all = r.list("clouds", "weights")
	}
	switch {
	case len(all) == 0:
		r.refuse("clouds is empty")
	case shares != nil && (len(shares) != len(all) || slices.Min(shares) < 0 || slices.Max(shares) == 0):
		r.refuse("shares must have a number of at least 0 for each of the %d clouds, and not all 0", len(all))
	}
	r.sameDimension(all...)
	r.needMass(all...)
	return func(ctx context.Context, out *reply) (outcome error) {
		p, warnings, err := barycenter.NewProblem(ctx, terms, measuresOf(all)...)
		if err == nil && math.IsInf(p.Eta, 1) {
			err = evenMasses("a barycenter with an infinite reach", all...)
		}
		if err != nil {
			return err
		}
		p.Measures, p.Shares = measuresOf(all), shares
		settings := &barycenter.Settings{
			Tol: s.Tol, MaxIter: s.MaxIter, Method: s.Method, Threads: s.Threads, MaxMemory: s.MaxMemory,
		}
		onGrid := areImages && points == 0
		var res *barycenter.Result
		if onGrid {
			res, outcome = barycenter.Images(ctx, p, shape, settings)
		} else {
			res, outcome = barycenter.Clouds(ctx, p, points, settings)
		}
		if res == nil {
			return answer.Blame(outcome, namesOf(all))
		}
		out.warn(warnings...)
		out.AddBarycenter(p, res, onGrid, s.Tol)
		out.give("coordinates", res.Measure.Coords(), res.Measure.Dim())
		out.give("weights", res.Measure.Weights())
		if onGrid {
			out.give("weights", res.Measure.Weights(), shape[1:]...)
		}
		return outcome
	}
}
