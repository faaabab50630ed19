// Package dual is the dual problem between two clouds at one λ: its objective and gradient,
// the value that they give, and the paper's plain step. Quicker minimisers are in package minimise.
//
// The unknown v is λγ up to a constant. Given v, the best β is one log-sum away. A [Rule] says how.
package dual

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
)

// Terms state a problem. A sweep makes the marginal on X exact, so with a finite η on Y the plan is feasible.
// If X and Y are the same cloud, the two potentials are the same too, and one sum makes a sweep.
type Terms struct {
	X, Y       *cloud.Cloud
	R, Lambda  float64
	EtaX, EtaY float64
	Rule       Rule    // nil means penalties of KL times those two
	Diameter   float64 // bounds every distance
	job.Options
}

// RhoX returns λη for X: how stiff that marginal is against the entropy.
func (t *Terms) RhoX() float64 { return t.Lambda * t.EtaX }

// RhoY is RhoX for the other side.
func (t *Terms) RhoY() float64 { return t.Lambda * t.EtaY }

// Softness returns by how much the log of the mass that a point of Y wants falls, for each unit of its v.
func (t *Terms) Softness() float64 {
	if t.Capped() {
		return 0
	}
	return 1 / t.RhoY()
}

// Symmetric reports whether this is a cloud's problem with itself.
func (t *Terms) Symmetric() bool { return t.X == t.Y }

// Damping returns ρ/(1 + ρ), by which a half step falls short of an exact marginal.
func Damping(rho float64) float64 { return 1 / (1 + 1/rho) }

// Problem holds v, and what the last sweep found there.
type Problem struct {
	Terms
	ToX, ToY *sum.Operator // the log-sums over the plan's rows, and over its columns

	V      []float64 // the unknown, on y
	Rows   []float64 // ℓ, on x
	Misfit []float64 // log(marginal / wanted) on y
	Weight []float64 // marginal + wanted
	Point

	// Constant is λγ − v in the paper's iteration, which never shifts γ to its best constant.
	Constant float64

	columns []float64 // the last sweep's sums, where the misfit does not tell them
	scratch []float64
	chunks  [][2][par.Chunk]float64 // for each worker
}

// Point is the numbers that a sweep finds.
type Point struct {
	J        float64    // the objective, whose second term is 0
	Residual float64    // the 1-norm of the gradient
	Rounding float64    // the rounding error of the exponents, averaged under the plan
	Noise    float64    // how far the sums' error and rounding may have moved J
	SumTol   float64    // that the sums were taken to
	Info     job.Info   // of the sum onto x
	Sums     sum.Traits // of both sums together

	// ReverseKL is KL(wanted ‖ marginal), on y.
	ReverseKL float64

	shift       float64 // what the sweep added to v to make J's second term 0
	lag         float64 // how far Constant is above the best
	kl          float64 // KL(marginal ‖ wanted), on y
	rmsRounding float64 // Rounding as a root mean square, in which far points count for more
	columnSlope float64 // of the misfit in v, if the sums are held
	logMass     float64 // of the plan, before it is scaled to the masses
	repairNats  float64 // the least bound that was given to Certify

	partialPoint

	costs    []float64 // of ColumnCosts, once it has been asked
	costsTol float64
}

// New starts at v = 0. Each of the two sums may take the terms' whole budget.
func New(t Terms) *Problem {
	longest := max(t.X.N, t.Y.N)
	p := &Problem{
		Terms:   t,
		V:       memory.Floats(t.Y.N),
		Rows:    memory.Floats(t.X.N),
		Misfit:  memory.Floats(t.Y.N),
		Weight:  memory.Floats(t.Y.N),
		scratch: memory.Floats(longest),
		chunks:  make([][2][par.Chunk]float64, min(t.Threads, 1+longest/par.Chunk)),
	}
	p.Use(t.Method)
	return p
}

// Use makes the sums by this method from now on.
func (p *Problem) Use(method string) {
	p.Close()
	p.Method = method
	p.ToX = sum.NewLog(p.Spec(p.Y, p.X))
	p.ToY = p.ToX.Transpose()
}

// Spec returns the log-sum between two clouds, under the problem's kernel and options.
func (t *Terms) Spec(from, to *cloud.Cloud) sum.Spec {
	return t.spec(from.Tree, to.Tree, t.Options)
}

func (t *Terms) spec(from, to *tree.Tree, o job.Options) sum.Spec {
	return sum.Spec{Sources: from, Targets: to, Lambda: t.Lambda, R: t.R, Diameter: t.Diameter, Options: o}
}

// InnerSum returns a log-sum under the problem's kernel for the solver's own use, by a method of its own choice.
func (t *Terms) InnerSum(from, to *tree.Tree, method string) *sum.Operator {
	return sum.NewLog(t.spec(from, to, t.Inner(method)))
}

// Close frees the sums. The last sweep can still be read.
func (p *Problem) Close() {
	if p.ToX != nil {
		p.ToX.Close()
		p.ToY.Close()
		p.ToX, p.ToY = nil, nil
	}
}

// PlainStep returns the multiple of the misfit that a Sinkhorn step takes from v.
func (t *Terms) PlainStep() float64 {
	if t.Capped() {
		return 1
	}
	if t.Symmetric() { // the misfit's derivative lies between 1 and 2, plus 1/ρ
		return 1 / (1.5 + 1/t.RhoY())
	}
	return Damping(t.RhoY())
}

// ColumnWeights returns the log-weights of the sum onto x. They last until the next such call or sweep.
func (p *Problem) ColumnWeights() []float64 {
	f := p.scratch[:p.Y.N]
	par.Range(p.Threads, p.Y.N, func(lo, hi int) { floats.AddTo(f[lo:hi], p.Y.Logs[lo:hi], p.V[lo:hi]) })
	return f
}

// RowWeights is ColumnWeights for the sum onto y.
func (p *Problem) RowWeights() []float64 {
	f := p.scratch[:p.X.N]
	par.Range(p.Threads, p.X.N, func(lo, hi int) { p.rule().rowWeights(p, f[lo:hi], lo, hi) })
	return f
}

// Sweep evaluates v with sums that are good to tol, after the rule has admitted it.
func (p *Problem) Sweep(ctx context.Context, tol float64) error {
	rule := p.rule()
	p.Point = Point{SumTol: tol, repairNats: math.Inf(1)}
	size := rule.admit(p)
	rows := sum.Results{Sums: p.Rows, NextWeights: rule.nextWeights(p)}
	if err := p.ToX.LogSum(ctx, rows, p.ColumnWeights(), tol); err != nil {
		return err
	}
	p.Info = p.ToX.Info()
	logMass, sizeX := rule.fitRows(p)
	p.logMass = logMass
	columns := p.Misfit // the column sums, until compare turns them into the misfit
	if p.Symmetric() {
		copy(columns, p.Rows)
	} else if err := p.ToY.LogSum(ctx, sum.Results{Sums: columns}, p.RowWeights(), tol); err != nil {
		return err
	}
	p.Sums = p.ToX.Traits().Join(p.ToY.Traits())
	rule.compare(p, columns)
	// The rows' errors average out in J, but for a bias of up to a quarter of their bound.
	p.Noise = tol/4 + 4*p.Rounding + 0x1p-50*(size+sizeX)
	return nil
}
