package fastsum

import (
	"context"
	"errors"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

// safeSum is how large a weight times the kernel may be before the sums must be checked for overflow.
const safeSum = 1e280

// Sum is a kernel sum between fixed points, planned once for any weights.
// Its error is at most Tol·max|K|·‖α‖₁ in every row. Calls take turns.
type Sum struct {
	points
	sum    *sum.Operator
	params Params
}

// New plans the sum over the points of sources, at the points of targets. The
// measures' weights play no part. Close frees NFFT3's memory early; a finalizer does so otherwise.
func New(ctx context.Context, k kernel.Kernel, sources, targets *measure.Measure, settings *Settings) (*Sum, error) {
	mix, err := radial.From(k)
	if err != nil {
		return nil, err
	}
	s := &Sum{}
	if err := s.check(ctx, sources, targets, settings); err != nil {
		return nil, err
	}
	scale := need.Scale(mix)
	room := need.Sum(mix, s.tol, need.Of(sources, scale), need.Of(targets, scale))
	if err := s.sort(ctx, sources, targets, room); err != nil {
		return nil, err
	}
	spec := s.spec()
	spec.Kernel = mix
	spec.Tol = s.tol
	s.sum, err = sum.New(ctx, spec)
	if err != nil {
		return nil, err
	}
	s.params = newParams(s.sum.Info(), s.sum.Tol)
	return s, nil
}

// Apply sets dst[i] = Σⱼ K(‖xᵢ − yⱼ‖) alpha[j]. On an error dst is unchanged.
func (s *Sum) Apply(ctx context.Context, dst, alpha []float64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.checkCall(ctx, dst, alpha); err != nil {
		return err
	}
	scale, err := job.Scale(s.options.Threads, "weight", alpha)
	if err != nil {
		return err
	}
	s.sources.Gather(s.options.Threads, s.in, alpha, 1/scale)
	if err := s.sum.Apply(ctx, s.out, s.in); err != nil {
		return err
	}
	if scale*s.sum.Max() > safeSum {
		size, err := job.Scale(s.options.Threads, "sum", s.out)
		if err != nil || math.IsInf(size*scale, 0) {
			return errors.New("the sums overflow: scale the weights down")
		}
	}
	s.targets.Scatter(s.options.Threads, dst, s.out, scale)
	return nil
}

// Params reports the method and the parameters that were chosen.
func (s *Sum) Params() Params { return s.params }

// Close frees the plan. Closing it again does nothing.
func (s *Sum) Close() {
	s.close(func() {
		s.sum.Close()
		s.sum = nil
	})
}
