package sinkhorn

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
	"github.com/massdist/massdist/sinkhorn/internal/stage"
)

var (
	errOverflow  = errors.New("the result overflows: scale the weights or the coordinates down")
	errPrecision = errors.New("lambda times the cost is too large for double precision: lower lambda")
)

// result reads everything off a stage's last sweep. Its arrays pass to the result, so it must be the stage's last use.
func (s *solver) result(ctx context.Context, st *stage.Stage) (*Result, error) {
	if st.Rounding > stage.WorstRounding {
		return nil, errPrecision
	}
	v, info := st.Value(), st.Info
	res := &Result{
		Value: v.Whole, Mass: math.Exp(v.LogMass), Residual: st.Residual, Gap: v.Gap,
		Error: v.Error + 0x1p-52*math.Abs(v.Whole), Iterations: s.Sweeps, Converged: st.Converged,
		Params: fastsum.Params{
			Method: fastsum.Method(info.Method), Tol: max(st.SumTol, sum.MinLogTol),
			Patches: info.Patches, Bandwidth: info.Bandwidth, Cutoff: info.Cutoff, Order: info.Order, Ignored: info.Ignored,
		},
	}
	if s.settings.Gamma != nil && s.settings.Start != StartCoarse {
		res.Params.Ignored = append(res.Params.Ignored, "Settings.Start is ignored, since Settings.Gamma gives the start")
	}
	terms := s.planTerms(st)
	cost, err := s.meanCost(ctx, st, terms)
	if err != nil {
		return nil, err
	}
	res.Transport = res.Mass * cost
	if math.IsInf(res.Value+res.Transport+res.Mass, 0) || math.IsNaN(res.Value+res.Transport+res.Mass+res.Residual+res.Error) {
		return nil, errOverflow
	}
	if res.Plan, err = newPlan(ctx, st.Problem, terms); err != nil {
		return nil, err
	}
	if s.swapped {
		res.Plan = res.Plan.Transpose()
	}
	res.Beta, res.MarginalMu = res.Plan.rows.report(res.Plan)
	res.Gamma, res.MarginalNu = res.Plan.columns.report(res.Plan)
	return res, nil
}

// planTerms returns how a stage's plan is to take its sums.
func (s *solver) planTerms(st *stage.Stage) *planTerms {
	t := &planTerms{r: s.R, lambda: s.Lambda, tol: st.SumTol, diameter: s.Diameter, Options: s.Options}
	t.Bandwidth, t.Cutoff = 0, 0
	return t
}

const (
	// smallCost is λ times the mean cost, below which an error that goes with 1/λ may matter to it.
	smallCost = 0.05
	// costTol is the error that the sums may add to the mean cost, in units of the tolerance. The plan's residual adds as much.
	costTol = 4
)

// meanCost returns ⟨π, c⟩/Σπ. It tightens the terms to where they are accurate enough for such means.
func (s *solver) meanCost(ctx context.Context, st *stage.Stage, t *planTerms) (float64, error) {
	n := st.X.N
	masses := memory.Floats(n)
	st.RowMasses(masses)
	out := sum.Results{Sums: memory.Floats(n), Cost: slices.Grow(st.Weight[:0], n)[:n]}
	tol := t.tol
	if !st.Fourier { // which would plan again
		tol = max(tol, costTol*s.Tol)
	}
	for op := st.ToX; ; tol = t.tol {
		if err := op.LogSum(ctx, out, st.ColumnWeights(), tol); err != nil {
			return 0, err
		}
		mean := par.Sum(s.Threads, n, func(_, lo, hi int) float64 { return floats.Dot(masses[lo:hi], out.Cost[lo:hi]) })
		need := costTol * s.Tol * s.Lambda * mean
		if op.AbsoluteMeans() && tol > max(t.tol, need) {
			continue
		}
		if !op.AbsoluteMeans() || s.Lambda*mean > smallCost || max(t.tol, sum.MinLogTol) <= need {
			return mean, nil
		}
		if t.tol = max(need/8, 0); need < sum.MinLogTol {
			t.Method = job.Exact
		}
		op = t.operator(st.Y.Tree, st.X.Tree)
		defer op.Close()
	}
}

// newPlan takes over a problem's potentials, with their constants apart. No sweep may follow.
func newPlan(ctx context.Context, d *dual.Problem, t *planTerms) (*Plan, error) {
	d.Close()
	v, excess := d.Value(), d.Excess()
	y := &side{Cloud: d.Y, eta: d.EtaY, potential: d.V, growth: d.Misfit, constant: -v.ShiftY}
	par.Range(d.Threads, d.Y.N, func(lo, hi int) {
		for j := lo; j < hi; j++ {
			y.growth[j] += excess + (v.ShiftY-d.V[j])/d.RhoY()
		}
	})
	// The two constants may be huge and all but cancel, so their sum comes from the mass.
	p := &Plan{rows: y, columns: y, planTerms: t, offset: v.LogMass - math.Log(d.X.Mass) - math.Log(d.Y.Mass) - d.J}
	if d.Symmetric() {
		return p, p.complete(ctx)
	}
	damping := dual.Damping(d.RhoX())
	x := &side{Cloud: d.X, eta: d.EtaX, potential: d.Rows, growth: slices.Grow(d.Weight[:0], d.X.N)[:d.X.N], constant: -damping * v.ShiftX}
	par.Range(d.Threads, d.X.N, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			x.potential[i], x.growth[i] = -damping*(d.Rows[i]-d.J), (d.Rows[i]-d.J+v.ShiftX)/(1+d.RhoX())
		}
	})
	p.rows = x
	return p, errors.Join(p.complete(ctx), p.Transpose().complete(ctx))
}
