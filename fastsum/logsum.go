package fastsum

import (
	"context"
	"fmt"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/measure"
)

// LogSum is the log-domain sum
//
//	Lᵢ = log Σⱼ exp(fⱼ − λ‖xᵢ − yⱼ‖ʳ)
//
// between fixed points. Every Lᵢ is within Tol, however small its sum, but for
// the rounding of the exponents themselves. Calls take turns.
//
// So each sum exp(Lᵢ) has a relative error of Tol, even far from all sources, which is what a kernel
// density estimate needs. The fⱼ are the logarithms of the weights. For kernel.Gauss take r = 2 and
// λ = 1/Scale², and for kernel.Laplace r = 1 and λ = 1/Scale.
type LogSum struct {
	points
	sum    *sum.Operator
	params Params
}

// NewLog prepares the log-sum over the points of sources, at the points of
// targets, for r ≥ 1 and λ > 0. The measures' weights play no part.
func NewLog(
	ctx context.Context, r, lambda float64, sources, targets *measure.Measure, settings *Settings,
) (*LogSum, error) {
	s := &LogSum{}
	if err := s.check(ctx, sources, targets, settings); err != nil {
		return nil, err
	}
	if err := job.Gibbs(r, lambda, s.diameter); err != nil {
		return nil, err
	}
	room := need.LogSum(r, sources.Dim(), sources.Len()+targets.Len())
	if err := s.sort(ctx, sources, targets, room); err != nil {
		return nil, err
	}
	spec := s.spec()
	spec.Lambda = lambda
	spec.R = r
	s.sum = sum.NewLog(spec)
	return s, nil
}

// Apply sets dst to the log-sums for the log-weights f, in which −Inf stands
// for a weight of zero. On an error dst is unchanged.
func (s *LogSum) Apply(ctx context.Context, dst, f []float64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.checkCall(ctx, dst, f); err != nil {
		return err
	}
	for j, v := range f {
		valid := math.Abs(v) <= 1e290 || math.IsInf(v, -1) // false for NaN
		if !valid {
			return fmt.Errorf("log-weight %d is %g, not -Inf or a number of size at most 1e290", j+1, v)
		}
	}
	s.sources.GatherLogs(s.options.Threads, s.in, f)
	if err := s.sum.LogSum(ctx, sum.Results{Sums: s.out}, s.in, s.tol); err != nil {
		return err
	}
	s.targets.Scatter(s.options.Threads, dst, s.out, 1)
	s.params = newParams(s.sum.Info(), max(s.tol, sum.MinLogTol))
	return nil
}

// Params reports how the last Apply was made, which depends on its weights.
func (s *LogSum) Params() Params {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.params
}

// Close frees the plan. Closing it again does nothing.
func (s *LogSum) Close() {
	s.close(func() {
		s.sum.Close()
		s.sum = nil
	})
}
