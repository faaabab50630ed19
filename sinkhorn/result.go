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
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/notice"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
	"github.com/massdist/massdist/sinkhorn/internal/stage"
)

var (
	errOverflow  = notice.New("out-of-range", "the result overflows: scale the weights or the coordinates down")
	errPrecision = notice.New("out-of-range",
		"lambda times the cost is too large for double precision: lower %v", setting.Lambda)
)

// result reads everything off a stage's last sweep. Its arrays pass to the result, so it must be the stage's last use.
func (s *solver) result(ctx context.Context, st *stage.Stage) (*Result, error) {
	if st.Rounding > stage.WorstRounding {
		return nil, errPrecision
	}
	v, info := st.Value(), st.Info
	res := &Result{
		Value: v.Whole, Mass: math.Exp(v.LogMass), Residual: st.Residual, Gap: v.Gap,
		Error: v.Error() + 0x1p-52*math.Abs(v.Whole), Iterations: s.Sweeps,
		Params: fastsum.Params{
			Method: fastsum.Method(info.Method), Tol: max(st.SumTol, sum.MinLogTol),
			Patches: info.Patches, Bandwidth: info.Bandwidth, Cutoff: info.Cutoff, Order: info.Order, Notices: info.Notices,
		},
	}
	res.Converged = st.Settled && s.accurate(res.Value, res.Error, v.Noise, res.Mass)
	res.byRounding = st.Settled && !res.Converged
	if st.Settled && st.Residual > s.Tol {
		res.Params.Notices = append(res.Params.Notices, notice.New("rounded-residual",
			"the residual ends at %.2g, above %v, since exponents as large as lambda times the cost have no more digits. "+
				"Each point's results are no more exact than that", st.Residual, setting.Tol))
	}
	if s.settings.Gamma != nil && s.settings.Start != StartCoarse {
		ignored := notice.New("ignored", "%v is ignored, since %v gives the start", setting.Start, setting.Gamma)
		res.Params.Notices = append(res.Params.Notices, ignored)
	}
	res.Params.Ignored = notice.Texts(res.Params.Notices)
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

// roundingMargin is how many times the noise a value and its error may be, and count as 0. A gap ends at up to the noise.
const roundingMargin = 4

// accurate reports whether an error is within the tolerance of its value, or whether that value is 0 but for
// the noise of sums and rounding. Under a kernel so flat that the noise hides the costs, no value counts as 0.
func (s *solver) accurate(value, err, noise, mass float64) bool {
	if err <= s.Tol*math.Abs(value) {
		return true
	}
	const hidden = 1e-6 // the share of a typical cost that the noise may be, at any tolerance
	costs := mass * s.TypicalCost()
	showsCosts := costs == 0 || noise <= max(s.Tol, hidden)*costs
	return showsCosts && max(math.Abs(value), err) <= roundingMargin*noise
}

// planTerms returns how a stage's plan is to take its sums.
func (s *solver) planTerms(st *stage.Stage) *planTerms {
	return &planTerms{
		r:        s.R,
		lambda:   s.Lambda,
		tol:      max(st.SumTol, st.ValueTol),
		diameter: s.Diameter,
		Options:  s.Inner(s.Method),
	}
}

// smallCost is λ times the mean cost, below which an error that goes with 1/λ may matter to it.
const smallCost = 0.05

// meanCost returns ⟨π, c⟩/Σπ. It tightens the terms to where they are accurate enough for such means.
func (s *solver) meanCost(ctx context.Context, st *stage.Stage, t *planTerms) (float64, error) {
	tol := st.CostTol()
	costs, err := st.ColumnCosts(ctx, tol)
	if err != nil {
		return 0, err
	}
	masses := memory.Floats(st.Y.N)
	st.ColumnMasses(masses)
	for op := st.ToY; ; {
		mean := par.Sum(s.Threads, st.Y.N, func(_, lo, hi int) float64 { return floats.Dot(masses[lo:hi], costs[lo:hi]) })
		need := stage.CostTol * s.Tol * s.Lambda * mean
		switch {
		case !op.Traits().AbsoluteMeans:
			return mean, nil
		case tol > max(t.tol, need): // the sweeps' own tolerance may do
		case s.Lambda*mean > smallCost || max(t.tol, sum.MinLogTol) <= need:
			return mean, nil
		default:
			t.tol = max(need/8, 0)
			if need < sum.MinLogTol {
				t.Method = job.Exact
			}
			op = t.operator(st.X.Tree, st.Y.Tree)
			defer op.Close()
		}
		tol = t.tol
		out := sum.Results{Sums: memory.Floats(st.Y.N), Cost: costs}
		if err := op.LogSum(ctx, out, st.RowWeights(), tol); err != nil {
			return 0, err
		}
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
