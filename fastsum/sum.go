package fastsum

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// Sum is a kernel sum between fixed points, planned once for any weights. Calls take turns.
//
// Its error is at most Tol·max|K|·‖α‖₁ in every row, where the maximum is over the distances up to
// the diagonal of the box around all the points. So a row that is far smaller than the largest
// may have few correct digits. If each row needs its own, as in a density estimate, take [LogSum].
//
// A singular kernel, such as kernel.Inverse or kernel.Log, leaves out the pairs at distance 0.
// Its max|K| is taken from the typical spacing on, which is that diagonal over the d-th root of the number
// of sources. A closer pair, whose term is larger, is within Tol times its own term.
type Sum struct {
	points
	values    *sum.Operator
	gradients *gradientPlan // nil until the first Gradient
	room      float64       // the least bytes in which an operator works well
	params    Params
}

// New plans the sum over the points of sources, at the points of targets. The
// measures' weights play no part. Close frees NFFT3's memory early; a finalizer does so otherwise.
func New(ctx context.Context, k kernel.Kernel, sources, targets *measure.Measure, settings *Settings) (*Sum, error) {
	described, err := radial.From(k)
	if err != nil {
		return nil, err
	}
	s := &Sum{}
	if err := s.check(ctx, sources, targets, settings); err != nil {
		return nil, err
	}
	scale := need.Scale(described)
	s.room = need.Sum(described, s.tol, need.Of(sources, scale), need.Of(targets, scale))
	if err := s.sort(ctx, sources, targets, s.room); err != nil {
		return nil, err
	}
	spec := s.spec()
	spec.Kernel = described
	spec.Tol = s.tol
	s.values, err = sum.New(ctx, spec)
	if err != nil {
		return nil, err
	}
	s.params = newParams(s.values.Info(), s.values.Tol)
	return s, nil
}

// Apply sets dst[i] = Σⱼ K(‖xᵢ − yⱼ‖) alpha[j]. On an error dst is unchanged.
func (s *Sum) Apply(ctx context.Context, dst, alpha []float64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.checkCall(ctx, dst, alpha); err != nil {
		return err
	}
	scale, err := s.run(ctx, s.values, s.out, alpha)
	if err != nil {
		return err
	}
	s.targets.Scatter(s.options.Threads, dst, s.out, scale)
	return nil
}

// run sets out to an operator's sums in the sorted order, divided by the scale that it returns.
func (s *Sum) run(ctx context.Context, op *sum.Operator, out, alpha []float64) (scale float64, err error) {
	scale, err = job.Scale(s.options.Threads, "weight", alpha)
	if err != nil {
		return 0, err
	}
	s.sources.Gather(s.options.Threads, s.in, alpha, 1/scale)
	if err := op.Apply(ctx, out, s.in); err != nil {
		return 0, err
	}
	return scale, checkFinite(op.Kernel, out, scale)
}

// checkFinite refuses sums that are not finite, or will not be once they are multiplied by the weights' scale.
func checkFinite(k radial.Kernel, sums []float64, scale float64) error {
	limit := min(math.MaxFloat64, math.MaxFloat64/scale)
	for _, value := range sums {
		switch size := math.Abs(value); {
		case size <= limit:
		case size <= math.MaxFloat64:
			return notice.New("out-of-range", "the sums overflow: scale the weights down")
		default: // which includes NaN
			return k.NotFinite()
		}
	}
	return nil
}

// Params reports the method and the parameters that were chosen for Apply.
func (s *Sum) Params() Params { return s.params }

// Close frees the plans. Closing it again does nothing.
func (s *Sum) Close() {
	s.close(func() {
		s.values.Close()
		s.values = nil
		if s.gradients != nil {
			s.gradients.Close()
			s.gradients = nil
		}
	})
}
