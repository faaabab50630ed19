package discrepancy

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/measure"
)

// pool is the points of both measures in one tree, μ's first.
type pool struct {
	pair
	tree *tree.Tree
	w    []float64     // the signed weights over scale, in sorted order
	sum  *sum.Operator // the last one planned
}

// size returns what the memory of work on a measure depends on.
func (p *problem) size(m *measure.Measure) need.Cloud { return need.Of(m, need.Scale(p.kernel)) }

// points returns those of both measures.
func (p *pair) points() int { return p.mu.Len() + p.nu.Len() }

// pool sorts the points. The budget must hold them, the caller's extra bytes, and the room for their sums.
func (p *pair) pool(ctx context.Context, extra float64) (_ *pool, err error) {
	least := need.MMD(p.kernel, p.Tol, p.size(p.mu), p.size(p.nu))
	if err := p.o.Require("the discrepancy", least.Total()+extra); err != nil {
		return nil, err
	}
	pooled := &pool{pair: *p}
	if pooled.o, err = p.o.Spend("the discrepancy", least.Arrays+extra); err != nil {
		return nil, err
	}
	if pooled.tree, err = tree.New(ctx, p.o.Threads, p.mu.Dim(), p.mu.Coords(), p.nu.Coords()); err != nil {
		return nil, err
	}
	pooled.w = memory.Floats(pooled.tree.N)
	if !p.same() {
		pooled.tree.GatherSigned(p.o.Threads, pooled.w, p.mu.Weights(), p.nu.Weights(), 1/p.scale)
	}
	return pooled, nil
}

func (p *pool) close() {
	if p.sum != nil {
		p.sum.Close()
		p.sum = nil
	}
}

// norms returns ‖w‖₁, ‖w‖₂ and the imbalance: the squared net weights of all
// runs of 1, 2, 4, … neighbouring points, added up.
func (p *pool) norms(w []float64) (one, two, imbalance float64) {
	type sums struct{ one, two, imbalance, net float64 }
	var nets []float64
	scratch := make([][]float64, p.o.Threads)
	for _, part := range par.Map(p.o.Threads, len(w), func(worker, lo, hi int) (s sums) {
		runs := append(scratch[worker][:0], w[lo:hi]...)
		scratch[worker] = runs
		s.one, s.two = floats.Norm(w[lo:hi], 1), floats.Dot(w[lo:hi], w[lo:hi])
		s.imbalance, s.net = merge(runs), runs[0]
		return s
	}) {
		one, two, imbalance, nets = one+part.one, two+part.two, imbalance+part.imbalance, append(nets, part.net)
	}
	return one, math.Sqrt(two), two + imbalance + merge(nets)
}

// merge adds neighbouring runs until one is left, and returns the squares of all those sums.
func merge(runs []float64) (squares float64) {
	for len(runs) > 1 {
		half := len(runs) / 2
		for k := range half {
			runs[k] = runs[2*k] + runs[2*k+1]
		}
		if len(runs)%2 == 1 {
			runs[half], half = runs[len(runs)-1], half+1
		}
		runs = runs[:half]
		squares += floats.Dot(runs, runs)
	}
	return squares
}
