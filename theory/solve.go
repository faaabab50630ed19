package theory

import (
	"context"
	"errors"
	"math"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
	"github.com/massdist/massdist/sinkhorn"
	"github.com/massdist/massdist/wasserstein"
)

// memo keeps results. It keeps failures too, which may have taken as long, but not interruptions.
type memo[K comparable, V any] map[K]outcome[V]

type outcome[V any] struct {
	value V
	err   error
}

func (m *memo[K, V]) get(ctx context.Context, key K, compute func() (V, error)) (V, error) {
	o, known := (*m)[key]
	if known {
		return o.value, o.err
	}
	o.err = ctx.Err()
	if o.err == nil {
		o.value, o.err = compute()
	}
	if *m == nil {
		*m = memo[K, V]{}
	}
	if ctx.Err() == nil {
		(*m)[key] = o
	}
	return o.value, o.err
}

// optimum is what the inequalities need of an optimal plan.
type optimum struct {
	value, transport, mass estimate
	marginals              [2][]float64
	plan                   []wasserstein.Entry // only for an infinite λ
}

func unregularized(p sinkhorn.Problem) sinkhorn.Problem {
	p.Lambda = math.Inf(1)
	return p
}

func balanced(p sinkhorn.Problem) sinkhorn.Problem {
	p.Eta1, p.Eta2 = math.Inf(1), math.Inf(1)
	return p
}

// wasserstein returns w_r.
func (b *Bounds) wasserstein(ctx context.Context, r float64) (estimate, error) {
	p := unregularized(balanced(b.normalized))
	p.R = r
	o, err := b.solve(ctx, p)
	return o.value, err
}

func (b *Bounds) solve(ctx context.Context, p sinkhorn.Problem) (optimum, error) {
	return b.optima.get(ctx, p, func() (optimum, error) {
		if infinite(p.Lambda) {
			return b.solveExactly(ctx, p)
		}
		if err := b.checkSums(p.Mu.Len(), p.Nu.Len()); err != nil {
			return optimum{}, err
		}
		res, err := sinkhorn.Solve(ctx, p, b.sinkhornSettings())
		if err != nil {
			return optimum{}, err
		}
		return optimum{
			value:     estimate{res.Value, res.Error},
			transport: estimate{res.Transport, b.settings.Tol * res.Transport},
			mass:      estimate{res.Mass, b.settings.Tol * res.Mass},
			marginals: [2][]float64{res.MarginalMu, res.MarginalNu},
		}, nil
	})
}

// lineFactor raises MaxExact on a line, where the exact solver works on sorted points.
const lineFactor = 50

func (b *Bounds) solveExactly(ctx context.Context, p sinkhorn.Problem) (optimum, error) {
	s := b.settings
	n := max(support(p.Mu), support(p.Nu))
	limit := s.MaxExact
	if p.Mu.Dim() == 1 && n > limit {
		limit *= lineFactor
	}
	if n > limit {
		return optimum{}, notice.New("too-large", "%w: it needs exact transport of %d points, and %v allows %d",
			ErrTooLarge, n, setting.MaxExact, limit)
	}
	res, err := wasserstein.Unbalanced(ctx, p.Mu, p.Nu, p.R, p.Eta1, p.Eta2,
		&wasserstein.Settings{Tol: s.Tol, Threads: s.Threads, MaxMemory: s.MaxMemory})
	if err != nil {
		return optimum{}, err
	}
	return optimum{
		value:     estimate{res.Value, math.Abs(res.Upper - res.Lower)},
		transport: estimate{value: res.Transport},
		mass:      estimate{value: res.Mass},
		marginals: [2][]float64{res.MarginalMu, res.MarginalNu},
		plan:      res.Plan,
	}, nil
}

// support counts the points of positive weight.
func support(m *measure.Measure) (n int) {
	for _, w := range m.Weights() {
		if w > 0 {
			n++
		}
	}
	return n
}

// hasFastSums reports whether m lies in so few dimensions that a kernel sum need not take all pairs.
func hasFastSums(m *measure.Measure) bool { return m.Dim() <= 3 }

// checkSums refuses kernel sums between so many points if they would take too many pairs.
func (b *Bounds) checkSums(n, m int) error {
	if hasFastSums(b.problem.Mu) {
		return nil
	}
	return b.checkPairs(n, m)
}

// checkPairs refuses a long sum over all pairs.
func (b *Bounds) checkPairs(n, m int) error {
	pairs := int64(n) * int64(m)
	if pairs <= b.settings.MaxPairs {
		return nil
	}
	return notice.New("too-large", "%w: it needs sums over all %d pairs, and %v allows %d",
		ErrTooLarge, pairs, setting.MaxPairs, b.settings.MaxPairs)
}

func (b *Bounds) sinkhornSettings() *sinkhorn.Settings {
	s := b.settings
	return &sinkhorn.Settings{
		Tol: s.Tol, MaxIter: s.MaxIter, Method: s.Method, Threads: s.Threads, MaxMemory: s.MaxMemory,
	}
}

// mmdKey names a discrepancy. The kernels that the bounds take are known by a name and two numbers.
type mmdKey struct {
	mu, nu          *measure.Measure
	kernel          string
	scale, exponent float64
}

// failed reports whether an MMD's error leaves no estimate. One that has not converged still has a true error.
func failed(err error) bool { return err != nil && !errors.Is(err, discrepancy.ErrNotConverged) }

// square returns MMD² between the problem's measures, or between P and Q. It may come with ErrNotConverged.
func (b *Bounds) square(ctx context.Context, p sinkhorn.Problem, k kernel.Kernel) (estimate, error) {
	described, err := describe(k)
	if err != nil {
		return estimate{}, err
	}
	key := mmdKey{p.Mu, p.Nu, described.Name, described.Scale, described.Exponent}
	return b.squares.get(ctx, key, func() (estimate, error) {
		if err := b.checkSums(p.Mu.Len(), p.Nu.Len()); err != nil {
			return estimate{}, err
		}
		return b.squareBetween(ctx, p.Mu, p.Nu, k)
	})
}

func (b *Bounds) squareBetween(ctx context.Context, mu, nu *measure.Measure, k kernel.Kernel) (estimate, error) {
	s := b.settings
	res, err := discrepancy.MMD(ctx, mu, nu, k,
		&discrepancy.Settings{Tol: s.Tol, Method: s.Method, Threads: s.Threads, MaxMemory: s.MaxMemory})
	if failed(err) {
		return estimate{}, err
	}
	// The other side may take weights as equal that differ by rounding.
	slack := rounding * max(mu.Mass(), nu.Mass())
	return estimate{res.Squared, res.Error + slack*slack*max(k.At(0), -k.At(b.diameter))}, err
}
