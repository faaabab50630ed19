package sinkhorn

import (
	"context"
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
)

// side is the solution on one measure, in sorted order.
type side struct {
	*cloud.Cloud
	rule      dual.Marginal
	potential []float64 // λβ, less the constant
	constant  float64
	growth    []float64 // log(marginal / weight)

	// The same for all points, those of zero weight too.
	all                     *tree.Tree
	allPotential, allGrowth []float64

	// What the plan has been asked for on these rows, and keeps.
	mu    sync.Mutex
	op    *sum.Operator // onto all points; a finalizer frees its NFFT3 plans
	sums  []float64     // of each row, before its own potential
	slope []float64     // the mean gradient of the cost under each row
}

func newSide(c *cloud.Cloud, s dual.Side) *side {
	return &side{Cloud: c, rule: s.Marginal, potential: s.Potential, constant: s.Constant, growth: s.Growth}
}

func (s *side) logWeights() []float64 { return floats.AddTo(memory.Floats(s.N), s.Logs, s.potential) }

// planTerms are the kernel of a plan, and how its sums are taken.
type planTerms struct {
	r, lambda     float64
	tol, diameter float64
	job.Options
}

func (t *planTerms) operator(from, to *tree.Tree) *sum.Operator {
	spec := sum.Spec{Sources: from, Targets: to, Lambda: t.lambda, R: t.r, Diameter: t.diameter, Options: t.Options}
	return sum.NewLog(spec)
}

// complete gives the plan's rows of zero weight their potentials, by a half step.
func (p *Plan) complete(ctx context.Context) error {
	x, y := p.rows, p.columns
	if x.Kept == nil {
		x.all = x.Tree
		x.allPotential = x.potential
		x.allGrowth = x.growth
		return nil
	}
	weightless, coords, _ := job.Select(x.Input, cloud.Weightless(x.Input))
	all, rest, err := tree.Pair(ctx, p.Threads, x.Dim, x.Input.Coords(), coords)
	if err != nil {
		return err
	}
	op := p.operator(y.Tree, rest)
	defer op.Close()
	logs := memory.Floats(rest.N)
	if err := op.LogSum(ctx, sum.Results{Sums: logs}, y.logWeights(), p.tol); err != nil {
		return err
	}
	x.all = all
	x.allPotential = memory.Floats(all.N)
	x.allGrowth = memory.Floats(all.N)
	for k, i := range weightless {
		at := all.Index[i]
		log := logs[rest.Index[k]] + p.offset + math.Log(y.Mass)
		x.allPotential[at], x.allGrowth[at] = x.rule.HalfStep(log)
	}
	x.EachKept(func(i int, at int32) {
		x.allPotential[all.Index[i]] = x.potential[at]
		x.allGrowth[all.Index[i]] = x.growth[at]
	})
	return nil
}

// report returns the potential and the marginal in the order of the input.
func (s *side) report(p *Plan) (potential, marginal []float64) {
	weights := s.Input.Weights()
	potential, marginal = memory.Floats(len(weights)), memory.Floats(len(weights))
	s.all.Scatter(p.Threads, potential, s.allPotential, 1)
	s.all.Scatter(p.Threads, marginal, s.allGrowth, 1)
	par.Range(p.Threads, len(weights), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			potential[i] = (potential[i] + s.constant) / p.lambda
		}
		simd.Exp(marginal[lo:hi], marginal[lo:hi], 1, 0)
		for i := lo; i < hi; i++ {
			if growth := marginal[i]; growth > 1e-300 && growth < 1e300 {
				marginal[i] *= weights[i]
			} else { // the growth alone is out of range, but its product with the weight may not be
				marginal[i] = math.Exp(math.Log(weights[i]) + s.allGrowth[s.all.Index[i]])
			}
		}
	})
	return potential, marginal
}
