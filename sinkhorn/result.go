package sinkhorn

import (
	"context"
	"errors"
	"math"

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

// result reads everything off a stage's last sweep.
// The stage's arrays pass to the result, so this must be its last use.
func (s *solver) result(ctx context.Context, st *stage.Stage) (*Result, error) {
	if st.Rounding > stage.WorstRounding {
		return nil, errPrecision
	}
	v := st.Value()
	res := &Result{
		Value:      v.Whole,
		Mass:       math.Exp(v.LogMass),
		Residual:   st.Residual,
		Gap:        v.Gap,
		Error:      v.Error() + 0x1p-52*math.Abs(v.Whole),
		Iterations: s.Sweeps,
		Params:     s.params(st),
	}
	res.Converged = st.Settled && s.accurate(res.Value, res.Error, v.Noise, res.Mass)
	res.byRounding = st.Settled && !res.Converged
	terms := s.planTerms(st)
	cost, err := s.meanCost(ctx, st, terms)
	if err != nil {
		return nil, err
	}
	res.Transport = res.Mass * cost
	total := res.Value + res.Transport + res.Mass // which is finite only if all three are
	if math.IsInf(total, 0) || math.IsNaN(total+res.Residual+res.Error) {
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

// params tells how a stage's last sum was taken, with the notices of the whole solve.
func (s *solver) params(st *stage.Stage) fastsum.Params {
	info := st.Info
	notices := info.Notices
	if st.Settled && st.Residual > s.Tol {
		notices = append(notices, notice.New("rounded-residual",
			"the residual ends at %.2g, above %v, since exponents as large as lambda times the cost have no more "+
				"digits. Each point's results are no more exact than that", st.Residual, setting.Tol))
	}
	if s.settings.Gamma != nil && s.settings.Start != StartCoarse {
		notices = append(notices, notice.New("ignored",
			"%v is ignored, since %v gives the start", setting.Start, setting.Gamma))
	}
	return fastsum.Params{
		Method:    fastsum.Method(info.Method),
		Tol:       max(st.SumTol, sum.MinLogTol),
		Patches:   info.Patches,
		Bandwidth: info.Bandwidth,
		Cutoff:    info.Cutoff,
		Order:     info.Order,
		Ignored:   notice.Texts(notices),
		Notices:   notices,
	}
}

// A value counts as 0 if it and its error are within roundingMargin times the noise.
// The error has the noise itself in it, and a gap that may end as large.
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

// meanCost returns ⟨π, c⟩/Σπ. Some methods give means with an error that goes with 1/λ, which a small cost may not
// bear. It then sums again more finely, and tightens the terms, so that the plan's later means are as accurate.
func (s *solver) meanCost(ctx context.Context, st *stage.Stage, t *planTerms) (float64, error) {
	tol := st.CostTol()
	costs, err := st.ColumnCosts(ctx, tol)
	if err != nil {
		return 0, err
	}
	masses := memory.Floats(st.Y.N)
	st.ColumnMasses(masses)
	if st.Capped() { // they add up to the share that moves
		moved := floats.Sum(masses)
		if moved < 1e-290 {
			return 0, nil
		}
		floats.Scale(1/moved, masses)
	}
	op := st.ToY
	for {
		mean := par.Sum(s.Threads, st.Y.N, func(_, lo, hi int) float64 {
			return floats.Dot(masses[lo:hi], costs[lo:hi])
		})
		if !op.Traits().AbsoluteMeans {
			return mean, nil
		}
		needed := stage.CostTol * s.Tol * s.Lambda * mean
		// If the sum was rougher than the sweeps' own, their tolerance is tried first.
		trySweepsTol := tol > max(t.tol, needed)
		if !trySweepsTol {
			accurate := s.Lambda*mean > smallCost || max(t.tol, sum.MinLogTol) <= needed
			if accurate {
				return mean, nil
			}
			t.tighten(needed)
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

// tighten takes the sums' tolerance well below what is needed, by exact methods if the others cannot reach that.
func (t *planTerms) tighten(needed float64) {
	const margin = 8
	t.tol = max(needed/margin, 0)
	if needed < sum.MinLogTol {
		t.Method = job.Exact
	}
}

// newPlan takes over a problem's arrays, and makes its potentials a plan. No sweep may follow.
func newPlan(ctx context.Context, d *dual.Problem, t *planTerms) (*Plan, error) {
	d.Close()
	solved := d.Solution()
	p := &Plan{columns: newSide(d.Y, solved.Y), offset: solved.Offset, planTerms: t}
	if d.Symmetric() {
		p.rows = p.columns
		return p, p.complete(ctx)
	}
	p.rows = newSide(d.X, solved.X)
	return p, errors.Join(p.complete(ctx), p.Transpose().complete(ctx))
}
