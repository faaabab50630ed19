package wasserstein

import "context"

// Progress is the state of a search. It solves coarse clouds first, and then
// clouds of twice as many points, in turn.
type Progress struct {
	Share  float64 // of the points, that the present clouds have; about half of the time is spent at 1
	Pivots int     // so far
}

type progressKey struct{}

// WithProgress returns a context under which Solve and Unbalanced call report
// many times a second while they pivot, on the caller's goroutine. It is not a
// field of Settings, since a function there would keep them from being compared.
func WithProgress(ctx context.Context, report func(Progress)) context.Context {
	return context.WithValue(ctx, progressKey{}, report)
}

func progressOf(ctx context.Context) func(share float64, pivots int) {
	report, _ := ctx.Value(progressKey{}).(func(Progress))
	if report == nil {
		return nil
	}
	return func(share float64, pivots int) { report(Progress{share, pivots}) }
}
