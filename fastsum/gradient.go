package fastsum

import (
	"context"
	"fmt"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/notice"
)

// gradientPlan is the operator for a sum's gradients, and room for its results.
type gradientPlan struct {
	*sum.Operator
	sorted []float64 // a run of the sorted targets for each axis
}

// Gradient sets dst to the gradients of the sums in the targets,
//
//	∇sᵢ = Σⱼ K′(‖xᵢ − yⱼ‖) (xᵢ − yⱼ)/‖xᵢ − yⱼ‖ alpha[j],
//
// row-major like the targets' coordinates. A pair at distance 0 adds nothing. On an error dst is unchanged.
//
// Each coordinate is within Tol·max|K′|·‖α‖₁. Where K′ has no bound near 0, its maximum is taken as for
// a singular kernel: see [Sum]. A Fourier sum differentiates the values, so their rounding comes on top: about
// 1e-13·|K|·‖α‖₁ over the spacing of the points. It shows at a Tol near 1e-12, or if K is far wider than the data.
//
// The gradients have a plan of their own, which the first call makes.
func (s *Sum) Gradient(ctx context.Context, dst, alpha []float64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.checkWeights(ctx, alpha); err != nil {
		return err
	}
	targets, dim := len(s.targets.Index), s.targets.Dim
	if len(dst) != targets*dim {
		return fmt.Errorf("room for %d numbers, but %d targets of %d coordinates", len(dst), targets, dim)
	}
	if s.gradients == nil {
		plan, err := s.planGradients(ctx)
		if err != nil {
			return err
		}
		s.gradients = plan
	}
	scale, err := s.run(ctx, s.gradients.Operator, s.gradients.sorted, alpha)
	if err != nil {
		return err
	}
	s.scatterGradients(dst, scale)
	return nil
}

// planGradients makes the plan within the budget that the plan of the values leaves.
func (s *Sum) planGradients(ctx context.Context) (*gradientPlan, error) {
	const what = "the gradient"
	size := s.targets.N * s.targets.Dim
	taken := s.room + 8*float64(size) // by the values' operator, and by the results
	if err := s.options.Require(what, taken+s.room); err != nil {
		return nil, err
	}
	options, err := s.options.Spend(what, taken)
	if err != nil {
		return nil, err
	}
	spec := s.spec()
	spec.Kernel = s.values.Kernel
	spec.Tol = s.tol
	spec.Slope = true
	spec.Options = options
	op, err := sum.New(ctx, spec)
	if err != nil {
		return nil, err
	}
	if underflows(op) {
		op.Close()
		return nil, notice.New("out-of-range",
			"the gradients of the %s kernel underflow at these distances: use another unit of length", op.Kernel.Name)
	}
	return &gradientPlan{Operator: op, sorted: memory.Floats(size)}, nil
}

// underflows reports whether K′(d)/d, which the sums over pairs take, is too small for them to keep the tolerance.
func underflows(op *sum.Operator) bool {
	const leastError = 1e-288 // a table takes less for 0
	steepest := op.Kernel.MaxSlope(op.Spacing(), op.Diameter)
	return steepest > 0 && op.Tol*steepest/op.Diameter < leastError
}

// scatterGradients gives each target, in the caller's order, its scaled gradient.
func (s *Sum) scatterGradients(dst []float64, scale float64) {
	dim, distinct := s.targets.Dim, s.targets.N
	par.Range(s.options.Threads, len(s.targets.Index), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			place := int(s.targets.Index[i])
			for a := range dim {
				dst[i*dim+a] = scale * s.gradients.sorted[a*distinct+place]
			}
		}
	})
}
