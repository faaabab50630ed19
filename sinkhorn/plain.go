package sinkhorn

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/logsum"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/simd"
)

// plain runs the paper's iteration, which never shifts γ to its best constant.
// It is the plain step in v, with the constant that γ would have kept on the side.
func (r *run) plain(ctx context.Context) error {
	for {
		if done, err := r.evaluate(ctx); done {
			return err
		}
		floats.AddScaled(r.v, -r.step, r.misfit)
		r.constant -= r.step * r.excess()
	}
}

// followConstant moves the point from the best constant to the plain iteration's.
func (st *stage) followConstant() {
	st.constant -= st.b // the sweep added b to v
	if math.IsInf(st.rhoX, 1) && math.IsInf(st.rhoY, 1) {
		return
	}
	_, best := st.bestShifts()
	st.lag = best + st.constant
	excess := st.excess()
	st.residual, st.kl = 0, 0
	for j, e := range st.misfit {
		have := st.weight[j] / (1 + math.Exp(-e))
		want := math.Exp(st.y.logs[j] - st.v[j]/st.rhoY - excess)
		if e += excess; math.Abs(e) < 1 {
			st.kl += want * (e*math.Exp(e) - math.Expm1(e))
		} else {
			st.kl += have*e - have + want
		}
		st.residual += math.Abs(have - want)
	}
}

// excess returns the log of the plan's mass over the mass that γ asks for.
func (st *stage) excess() float64 { return st.lag * (1/(1+st.rhoX) + 1/st.rhoY) }

// productScale returns the paper's c*, the best multiple of μ⊗ν.
func (st *stage) productScale(ctx context.Context) (float64, error) {
	// The kernel is flat at so small a λ, and each row's mean cost is that under Q.
	flat := simd.Gibbs{Lambda: 1e-9 / max(st.typicalCost(st.x, st.y), 1e-200), R: st.r, Tol: 1e-12}
	o := st.o
	o.Method, o.Bandwidth, o.Cutoff = job.Auto, 0, 0
	sum := logsum.New(flat, st.y.Tree, st.x.Tree, o)
	defer sum.Close()
	costs := memory.Floats(st.x.N)
	if err := sum.Apply(ctx, logsum.Rows{Log: st.rows, Cost: costs}, st.y.logs); err != nil {
		return 0, err
	}
	// The limits for an infinite η come out of a very large one.
	etaX, etaY := min(st.etaX, 1e200), min(st.etaY, 1e200)
	total := etaX + etaY + 1/st.solver.lambda
	return math.Exp(-floats.Dot(costs, st.x.weights)/total - etaY/total*math.Log(st.x.mass) - etaX/total*math.Log(st.y.mass)), nil
}
