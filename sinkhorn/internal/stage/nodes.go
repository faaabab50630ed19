package stage

import (
	"context"

	"github.com/massdist/massdist/sinkhorn/internal/dual"
	"github.com/massdist/massdist/sinkhorn/internal/quadrature"
)

// OnNodes returns v and about the value of the problem, from its solution on Chebyshev nodes.
// It returns a nil v where those do not serve.
func (s *Solver) OnNodes(ctx context.Context) (v []float64, estimate dual.Value, err error) {
	if s.Plain || s.Capped() { // a capped potential has kinks
		return nil, estimate, nil
	}
	stiffness := s.stiffness(s.Lambda)
	if s.Symmetric() { // its plain step is nearly Newton's
		stiffness = 0
	}
	v, objective, err := quadrature.Solve(ctx, &s.Terms, s.Tol, stiffness)
	if v == nil {
		return nil, estimate, err
	}
	solved := dual.Problem{Terms: s.Terms, Point: dual.Point{J: objective, SumTol: s.Tol}}
	return v, solved.Value(), nil
}

// lastStageFromNodes solves the problem itself, from its solution on Chebyshev nodes. It leaves no stage if it gives up.
func (c *continuation) lastStageFromNodes(ctx context.Context) error {
	v, estimate, err := c.OnNodes(ctx)
	if err != nil {
		return err
	}
	if v == nil {
		return errGaveUp
	}
	st := c.newStage(c.Terms)
	st.V = v
	st.warm = true
	g := c.lastGoal((*Stage).startedFarOff)
	st.setGoal(g, g.Residual/4)
	// The first sweep may be the last, so its sums are as fine as the value needs.
	st.tightenSumsFor(estimate)
	st.tol = st.finalTol
	if err := st.iterate(ctx); err != nil {
		st.Close()
		return err
	}
	c.stage = st
	return nil
}

// startedFarOff reports whether the first sweep has found more than the coarse clouds would leave.
func (st *Stage) startedFarOff() bool { return st.sweeps == 1 && st.Residual > freshResidual }
