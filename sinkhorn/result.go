package sinkhorn

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/logsum"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/tree"
)

var (
	errOverflow  = errors.New("the result overflows: scale the weights or the coordinates down")
	errPrecision = errors.New("lambda times the cost is too large for double precision: lower lambda")
)

// valueError adds the sums' error and rounding to the iteration's.
func (st *stage) valueError(s scalars) float64 {
	sums := st.sumTol
	if st.fourier {
		sums = max(sums, logsum.MinTol)
	}
	logs := 2 + math.Abs(math.Log(st.x.mass)) + math.Abs(math.Log(st.y.mass))
	mass := math.Exp(s.logMass) / st.lambda
	return s.error + (sums+st.rounding)*mass + 0x1p-51*logs*(math.Abs(s.core)+mass)
}

// result reads everything off the last sweep.
func (st *stage) result(ctx context.Context) (*Result, error) {
	if st.rounding > worstRounding {
		return nil, errPrecision
	}
	s, info := st.scalars(), st.info
	res := &Result{
		Value: s.value, core: s.core, Mass: math.Exp(s.logMass), Residual: st.residual, Gap: s.gap,
		Error: st.valueError(s) + 0x1p-52*math.Abs(s.value), Iterations: st.iterations, Converged: st.converged,
		Params: fastsum.Params{
			Method: fastsum.Method(info.Method), Tol: max(st.sumTol, logsum.MinTol),
			Patches: info.Patches, Bandwidth: info.Bandwidth, Cutoff: info.Cutoff, Order: info.Order,
		},
	}
	plan := st.plan(s)
	x, y := plan.rows, plan.columns
	cost, err := st.meanCost(ctx, plan, math.Log(st.x.mass)-s.logMass)
	if err != nil {
		return nil, err
	}
	res.Transport = res.Mass * cost
	st.close()
	st.rows, st.weight, st.scratch = nil, nil, nil
	if st.x.N > 100_000 {
		runtime.GC() // so that the results take the iteration's place in memory
	}
	if err := errors.Join(st.complete(ctx, plan), st.complete(ctx, plan.Transpose())); err != nil {
		return nil, err
	}
	if math.IsInf(res.Value+res.Transport+res.Mass, 0) || math.IsNaN(res.Value+res.Transport+res.Mass+res.Residual+res.Error) {
		return nil, errOverflow
	}
	if st.swapped {
		plan, x, y = plan.Transpose(), y, x
	}
	res.Plan = plan
	res.Beta, res.MarginalMu = x.report(plan)
	res.Gamma, res.MarginalNu = y.report(plan)
	return res, nil
}

// meanCost returns ⟨π, c⟩/Σπ, and leaves the plan with sums that are accurate enough for such means.
func (st *stage) meanCost(ctx context.Context, p *Plan, logShare float64) (float64, error) {
	out := logsum.Rows{Log: st.rows, Cost: slices.Grow(st.weight[:0], st.x.N)[:st.x.N]} // both are free now
	for sum := st.toX; ; {
		if err := sum.Apply(ctx, out, st.logWeights(st.y, 1, st.v)); err != nil {
			return 0, err
		}
		mean := par.Sum(st.o.Threads, st.x.N, func(worker, lo, hi int) float64 {
			shares := floats.AddTo(st.chunks[worker][0][:hi-lo], st.x.logs[lo:hi], p.rows.growth[lo:hi])
			simd.Exp(shares, shares, 1, logShare)
			return floats.Dot(shares, out.Cost[lo:hi])
		})
		// A Fourier sum's error in the cost goes with 1/λ, which may be far more than the cost.
		need := 4 * st.tol * st.lambda * mean
		if sum.Info().Method != job.NFFT || st.lambda*mean > 0.05 || max(p.gibbs.Tol, logsum.MinTol) <= need {
			return mean, nil
		}
		if p.gibbs.Tol = max(need/8, 1e-16); need < logsum.MinTol {
			p.o.Method = job.Tree
		}
		sum = logsum.New(p.gibbs, st.y.Tree, st.x.Tree, p.o)
		defer sum.Close()
	}
}

// plan takes over the potentials, with their constants apart. No sweep may follow.
func (st *stage) plan(s scalars) *Plan {
	kx := damping(st.rhoX)
	y := &side{cloud: st.y, eta: st.etaY, potential: st.v, growth: st.misfit, constant: -s.shiftY}
	excess := st.excess()
	par.Range(st.o.Threads, st.y.N, func(lo, hi int) {
		for j := lo; j < hi; j++ {
			y.growth[j] += excess + (s.shiftY-st.v[j])/st.rhoY
		}
	})
	p := &Plan{rows: y, columns: y, gibbs: simd.Gibbs{Lambda: st.lambda, R: st.r, Tol: st.sumTol}, o: st.solver.o}
	p.o.Bandwidth, p.o.Cutoff = 0, 0
	// The two constants may be huge and all but cancel, so their sum comes from the mass.
	p.offset = s.logMass - math.Log(st.x.mass) - math.Log(st.y.mass) - st.a
	if st.symmetric {
		return p
	}
	x := &side{cloud: st.x, eta: st.etaX, potential: memory.Floats(st.x.N), growth: memory.Floats(st.x.N), constant: -kx * s.shiftX}
	p.rows = x
	par.Range(st.o.Threads, st.x.N, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			x.potential[i], x.growth[i] = -kx*(st.rows[i]-st.a), (st.rows[i]-st.a+s.shiftX)/(1+st.rhoX)
		}
	})
	return p
}

// complete gives the plan's rows of zero weight their potentials, by a half step.
func (st *stage) complete(ctx context.Context, p *Plan) error {
	x, y := p.rows, p.columns
	if x.all != nil {
		return nil
	}
	if x.kept == nil {
		x.all, x.allPotential, x.allGrowth = x.Tree, x.potential, x.growth
		return nil
	}
	idle, coords, _ := job.Select(x.input, weightless(x.input))
	all, rest, err := tree.Pair(ctx, st.o.Threads, x.Dim, x.input.Coords(), coords)
	if err != nil {
		return err
	}
	logs := memory.Floats(rest.N)
	if err := st.halfStep(ctx, logs, y.Tree, rest, y.logWeights(), st.sumTol); err != nil {
		return err
	}
	// The marginal's growth is potential + offset + log B + ℓ, and should be −(potential + constant)/ρ.
	rho := st.lambda * x.eta
	x.all, x.allPotential, x.allGrowth = all, memory.Floats(all.N), memory.Floats(all.N)
	for k, i := range idle {
		log, at := logs[rest.Index[k]]+p.offset+math.Log(y.mass), all.Index[i]
		x.allPotential[at], x.allGrowth[at] = -damping(rho)*(log+x.constant/rho), (log-x.constant)/(1+rho)
	}
	x.eachKept(func(i int, at int32) {
		x.allPotential[all.Index[i]], x.allGrowth[all.Index[i]] = x.potential[at], x.growth[at]
	})
	return nil
}

// report returns the potential and the marginal in the order of the input.
func (s *side) report(p *Plan) (potential, marginal []float64) {
	weights := s.input.Weights()
	potential, marginal = memory.Floats(len(weights)), memory.Floats(len(weights))
	par.Range(p.o.Threads, len(weights), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			at := s.all.Index[i]
			potential[i], marginal[i] = (s.allPotential[at]+s.constant)/p.gibbs.Lambda, s.allGrowth[at]
		}
		simd.Exp(marginal[lo:hi], marginal[lo:hi], 1, 0)
		for i := lo; i < hi; i++ {
			if growth := marginal[i]; growth > 1e-300 && growth < 1e300 {
				marginal[i] *= weights[i]
			} else {
				marginal[i] = math.Exp(math.Log(weights[i]) + s.allGrowth[s.all.Index[i]])
			}
		}
	})
	return potential, marginal
}
