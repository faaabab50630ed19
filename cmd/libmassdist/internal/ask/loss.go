package ask

import (
	"context"
	"errors"
	"slices"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// A loss is asked for in a loop, each time about its last answer. It keeps the defaults that it first found:
// if they followed the points, its gradients would not be those of its values.

// step is one divergence of such a loop.
type step struct {
	*solution
	x, y   *measure.Measure
	series *massdist.Series
	// swapped says that the series holds x fixed, and not y. The divergence is symmetric.
	swapped bool
}

func (s *step) gradients(ctx context.Context) (a, b measure.Gradient, err error) {
	a, b, err = s.solution.gradients(ctx)
	if s.swapped {
		a, b = b, a
	}
	return a, b, err
}

func equal(m, n *measure.Measure) bool {
	return slices.Equal(m.Coords(), n.Coords()) && slices.Equal(m.Weights(), n.Weights())
}

// after returns the step that follows last, which may be nil. It starts warm if the fixed cloud has stayed.
func after(last *step, x, y *measure.Measure, p massdist.Problem, settings *massdist.Settings) *step {
	next := &step{x: x, y: y}
	sameX, sameY := last != nil && equal(last.x, x), last != nil && equal(last.y, y)
	switch {
	case sameX && last.swapped, sameY && !last.swapped:
		next.series, next.swapped = last.series, last.swapped
	case sameX:
		next.series, next.swapped = massdist.NewSeries(x, p, settings), true
	default:
		next.series = massdist.NewSeries(y, p, settings)
	}
	return next
}

func divergenceLoss(r *request) work {
	p := r.terms()
	p.R, p.Debias = r.order(), true
	settings := r.solverSettings(defaultTol)
	var last *step
	if r.about != nil {
		last = subjectOf[*step](r, "divergence_loss")
	}
	x, y := r.pair()
	r.needMass(x, y)
	return func(ctx context.Context, out *reply) (err error) {
		if last != nil {
			p = last.Problem
		}
		// Where masses are evened out the fixed cloud keeps its own, so that it stays the same from step to step.
		first, second := y, x
		if last != nil && last.swapped {
			first, second = x, y
		}
		if p, err = out.complete(ctx, p, first, second); err != nil {
			return err
		}
		next := after(last, x.Measure, y.Measure, p, settings)
		moving := x
		if next.swapped {
			moving = y
		}
		res, outcome := next.series.Transport(ctx, moving.Measure)
		if res == nil {
			return outcome
		}
		next.solution = &solution{res, x.Dim()}
		out.subject, out.release = next, res.Close
		out.warn(res.Params.Notices...)
		out.AddTransport(res, settings.Tol)
		if res.Residual <= settings.Tol {
			return out.pardonRounding(outcome)
		}
		return outcome
	}
}

// pardonRounding makes a warning of a value that is too near 0 for its relative tolerance. A loop ends up there by design.
func (r *reply) pardonRounding(outcome error) error {
	if !errors.Is(outcome, massdist.ErrNotConverged) {
		return outcome
	}
	r.warn(notice.New("rounded-loss", "the loss is so near 0 that rounding keeps it from its relative tolerance"))
	return nil
}

func mmdLoss(r *request) work {
	test := massdist.Test{Kernel: r.kernel()}
	settings := r.settings(defaultTol)
	if r.about != nil {
		if last := subjectOf[*discrepancy](r, "mmd_loss"); last != nil {
			test.Kernel = last.Test.Kernel
		}
	}
	x, y := r.pair()
	return func(ctx context.Context, out *reply) error {
		return out.pardonRounding(out.compare(ctx, x, y, test, settings))
	}
}
