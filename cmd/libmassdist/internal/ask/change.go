package ask

import (
	"context"

	"github.com/massdist/massdist/change"
)

func compareScans(r *request) work {
	options := change.Options{Blur: r.positive("blur"), Reach: r.positive("reach")}
	settings := r.resources()
	settings.MaxIter = r.count("max_iter")
	x, y := r.pair()
	r.needMass(x, y)
	if x.weighted != y.weighted {
		r.refuse("give both a and b, or neither: both clouds must be masses, or both scans of a surface")
	}
	options.Masses = x.weighted
	return func(ctx context.Context, out *reply) error {
		res, outcome := change.Compare(ctx, x.Measure, y.Measure, options, settings)
		if res == nil {
			return outcome
		}
		out.describePair(x, y)
		out.warn(res.Warnings...)
		out.AddChange(res, options.Masses, outcome == nil)
		for name, side := range map[string]*change.Side{"a": &res.A, "b": &res.B} {
			out.give(name+".fate", asNumbers(side.Fate))
			out.give(name+".region", asNumbers(side.Region))
			out.give(name+".matched", side.Matched)
			out.give(name+".shift", side.Shift, x.Dim())
		}
		return outcome
	}
}

func asNumbers[T change.Fate | int32](values []T) []float64 {
	numbers := make([]float64, len(values))
	for i, value := range values {
		numbers[i] = float64(value)
	}
	return numbers
}
