package dual

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
)

// KeepConstant is for the paper's iteration. It undoes the last sweep's shift of γ to the best constant,
// and measures the marginal again without it.
func (p *Problem) KeepConstant() {
	p.Constant -= p.shift
	balanced := math.IsInf(p.RhoX(), 1) && math.IsInf(p.RhoY(), 1)
	if balanced || p.Symmetric() { // the constant then changes nothing
		return
	}
	_, best := p.bestShifts()
	p.lag = best + p.Constant
	excess := p.Excess()
	p.Residual = 0
	p.kl = 0
	for j, e := range p.Misfit {
		have := p.Weight[j] / (1 + math.Exp(-e))
		want := math.Exp(p.Y.Logs[j] - p.V[j]/p.RhoY() - excess)
		e += excess
		if math.Abs(e) < 1 {
			p.kl += want * (e*math.Exp(e) - math.Expm1(e))
		} else {
			p.kl += have*e - have + want
		}
		p.Residual += math.Abs(have - want)
	}
}

// StepPlainly takes the paper's step, in v and in its constant.
func (p *Problem) StepPlainly() {
	floats.AddScaled(p.V, -p.PlainStep(), p.Misfit)
	p.Constant -= p.PlainStep() * p.Excess()
}

// Excess returns the log of the plan's mass over the mass that γ asks for. It is 0 at the best constant.
func (p *Problem) Excess() float64 { return p.lag * (1/(1+p.RhoX()) + 1/p.RhoY()) }

// ProductScale returns the paper's c*, the best multiple of μ⊗ν.
func (t Terms) ProductScale(ctx context.Context) (float64, error) {
	// The limits for an infinite η come out of a very large one.
	etaX, etaY := min(t.EtaX, 1e200), min(t.EtaY, 1e200)
	total := etaX + etaY + 1/t.Lambda
	// The kernel is flat at so small a λ, and each row's mean cost is that under Q.
	t.Lambda = 1e-9 / max(math.Pow(cloud.Distance(t.Threads, t.X, t.Y), t.R), 1e-200)
	t.Options = t.Inner(job.Auto)
	op := sum.NewLog(t.Spec(t.Y, t.X))
	defer op.Close()
	out := sum.Results{Sums: memory.Floats(t.X.N), Cost: memory.Floats(t.X.N)}
	if err := op.LogSum(ctx, out, t.Y.Logs, sum.MinLogTol); err != nil {
		return 0, err
	}
	meanCost := floats.Dot(out.Cost, t.X.Weights)
	return math.Exp(-meanCost/total - etaY/total*math.Log(t.X.Mass) - etaX/total*math.Log(t.Y.Mass)), nil
}
