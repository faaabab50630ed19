package discrepancy

import (
	"context"
	"slices"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/tree"
)

// pool is the pooled sample: the points of both measures in one tree, μ's first.
type pool struct {
	pair
	tree *tree.Tree
	w    []float64 // the signed weights over scale, in sorted order
}

// pool sorts the points. The budget must hold them, the caller's extra bytes, and the room for their sums.
func (p *pair) pool(ctx context.Context, extra float64) (_ *pool, err error) {
	least := need.MMD(p.kernel, p.Tol, p.size(p.mu), p.size(p.nu))
	if err := p.options.Require("the discrepancy", least.Total()+extra); err != nil {
		return nil, err
	}
	pooled := &pool{pair: *p}
	if pooled.options, err = p.options.Spend("the discrepancy", least.Arrays+extra); err != nil {
		return nil, err
	}
	threads := p.options.Threads
	if pooled.tree, err = tree.New(ctx, threads, p.mu.Dim(), p.mu.Coords(), p.nu.Coords()); err != nil {
		return nil, err
	}
	pooled.w = memory.Floats(pooled.tree.N)
	if !p.identical() {
		pooled.tree.GatherSigned(threads, pooled.w, p.mu.Weights(), p.nu.Weights(), 1/p.scale)
	}
	return pooled, nil
}

// forms returns the quadratic forms over the pool. The caller must close them.
func (p *pool) forms() *sum.Forms {
	return &sum.Forms{Cloud: p.tree, Kernel: p.kernel, Diameter: p.diameter, Options: p.options}
}

// observed returns the statistic of the two measures as they are given.
func (p *pool) observed() sum.Combination {
	return p.statistic(p.w, func(i int) int32 { return p.tree.Index[i] })
}

// mmd returns the pair's discrepancy. One that has not converged comes without an error.
func (p *pair) mmd(ctx context.Context) (*Result, error) {
	if p.sliced() {
		return p.slicedMMD(ctx)
	}
	pooled, err := p.pool(ctx, 0)
	if err != nil {
		return nil, err
	}
	allCancel := !slices.ContainsFunc(pooled.w, func(w float64) bool { return w != 0 })
	if allCancel && !p.Unbiased {
		return pooled.result(sum.Estimate{Tol: p.Tol, Info: job.Info{Method: job.Direct}})
	}
	res, err := pooled.evaluate(ctx, pooled.observed())
	if err != nil {
		return nil, err
	}
	return pooled.withTailsApart(ctx, res)
}

// evaluate returns a statistic over the pool's points.
func (p *pool) evaluate(ctx context.Context, statistic sum.Combination) (*Result, error) {
	forms := p.forms()
	defer forms.Close()
	estimate, err := forms.Evaluate(ctx, statistic, p.goal())
	if err != nil {
		return nil, err
	}
	return p.result(estimate)
}

// result returns that of an estimate, and says whether it has met the goal.
func (p *pool) result(estimate sum.Estimate) (*Result, error) {
	res, err := p.newResult(p.tree.Dim, estimate, p.scale)
	if err != nil {
		return nil, err
	}
	res.Converged = p.goal().Met(estimate)
	return res, nil
}
