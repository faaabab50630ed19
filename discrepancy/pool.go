package discrepancy

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/mixture"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

// pool is the points of both measures in one tree, μ's first. Weightless points
// are left out: a far one would widen the energy kernel's range, and so its error.
type pool struct {
	Settings
	mu, nu   *measure.Measure
	kernel   mixture.Kernel
	peak     float64 // k(0)
	o        job.Options
	diameter float64

	tree  *tree.Tree
	scale float64   // a power of two near the larger mass
	w     []float64 // the signed weights over scale, in sorted order

	sum *sum.Operator // the last one planned
}

// newPool checks everything, and books so many more bytes for each point.
func newPool(ctx context.Context, mu, nu *measure.Measure, k kernel.Kernel, settings *Settings, extra float64) (*pool, error) {
	mu, nu, err := job.Supports(mu, nu)
	if err != nil {
		return nil, err
	}
	p := &pool{mu: mu, nu: nu}
	if settings != nil {
		p.Settings = *settings
	}
	if err := p.check(k); err != nil {
		return nil, err
	}
	n := mu.Len() + nu.Len()
	if p.o, err = p.o.Spend("the discrepancy", tree.Bytes(mu.Dim(), n)+(56+extra)*float64(n)); err != nil {
		return nil, err
	}
	if p.tree, err = tree.New(ctx, p.o.Threads, mu.Dim(), mu.Coords(), nu.Coords()); err != nil {
		return nil, err
	}
	p.scale = tree.PowerOfTwo(max(mu.Mass(), nu.Mass(), 1e-300))
	p.w = memory.Floats(p.tree.N)
	p.tree.GatherSigned(p.o.Threads, p.w, mu.Weights(), nu.Weights(), 1/p.scale)
	return p, nil
}

func (p *pool) check(k kernel.Kernel) (err error) {
	if _, p.diameter, err = job.Pair(p.mu, p.nu); err != nil {
		return err
	}
	if p.kernel, err = mixture.From(k); err != nil {
		return err
	}
	p.peak = k.At(0)
	if a, b := p.mu.Mass(), p.nu.Mass(); p.kernel.Kind == mixture.Energy && !job.EqualMass(a, b) {
		return fmt.Errorf("the energy kernel needs equal masses, not %v and %v: normalize the weights", a, b)
	}
	if p.Unbiased {
		if err := p.checkSamples("the unbiased statistic"); err != nil {
			return err
		}
		if min(p.mu.Len(), p.nu.Len()) < 2 {
			return errors.New("the unbiased statistic needs at least two points on each side")
		}
	}
	if p.Tol, err = job.Tol(p.Tol, 1e-6); err != nil {
		return err
	}
	p.o, err = job.Options{
		Method: string(p.Method), Threads: p.Threads, MaxMemory: p.MaxMemory, Bandwidth: p.Bandwidth, Cutoff: p.Cutoff,
	}.Check()
	return err
}

func (p *pool) checkSamples(what string) error {
	for _, m := range []*measure.Measure{p.mu, p.nu} {
		if weights := m.Weights(); slices.ContainsFunc(weights, func(w float64) bool { return w != weights[0] }) {
			return fmt.Errorf("%s needs unweighted samples, but the weights within one differ", what)
		}
	}
	return nil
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
