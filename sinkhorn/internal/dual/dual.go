// Package dual is the dual problem between two clouds at one λ: its objective and gradient,
// the value that they give, and the paper's plain step. Quicker minimisers are in package minimise.
//
// The unknown is v = λγ up to a constant. Given v, the best β is one log-sum
// away, and the best constant (the optimal shift of Séjourné, Vialard and Peyré)
// has a closed form. Neither the masses nor that constant, which can be huge,
// ever meet v. With ρ = λη and probability weights P and Q, what is left to minimise is
//
//	J(v) = softmax(ℓ; P, 1 + ρx) + softmax(−v; Q, ρy),  ℓ = log Σⱼ Qⱼ exp(vⱼ − λcᵢⱼ),
//
// whose gradient is the difference of two probability vectors on y: the plan's
// marginal, and the one that the potential asks for.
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
	Diameter   float64 // bounds every distance
	job.Options
}

// RhoX returns λη for X: how stiff that marginal is against the entropy.
func (t *Terms) RhoX() float64 { return t.Lambda * t.EtaX }

// RhoY is RhoX for the other side.
func (t *Terms) RhoY() float64 { return t.Lambda * t.EtaY }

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
	if t.Symmetric() { // the misfit's derivative lies between 1 and 2, plus 1/ρ
		return 1 / (1.5 + 1/t.RhoY())
	}
	return Damping(t.RhoY())
}

// ColumnWeights returns the log-weights of the sum onto x. They last until the next such call or sweep.
func (p *Problem) ColumnWeights() []float64 { return p.logWeights(p.Y, 1, p.V) }

// RowWeights is ColumnWeights for the sum onto y.
func (p *Problem) RowWeights() []float64 { return p.logWeights(p.X, -Damping(p.RhoX()), p.Rows) }

func (p *Problem) logWeights(c *cloud.Cloud, scale float64, potential []float64) []float64 {
	f := p.scratch[:c.N]
	par.Range(p.Threads, c.N, func(lo, hi int) {
		floats.AddScaledTo(f[lo:hi], c.Logs[lo:hi], scale, potential[lo:hi])
	})
	return f
}

// Sweep evaluates v with sums that are good to tol, after shifting it so that the second term of J is 0.
func (p *Problem) Sweep(ctx context.Context, tol float64) error {
	shift, size := p.softmax(p.Y, -1, p.V, p.RhoY())
	par.Range(p.Threads, p.Y.N, func(lo, hi int) { floats.AddConst(shift, p.V[lo:hi]) })
	next := &sum.NextWeights{Offsets: p.X.Logs, Slope: -Damping(p.RhoX())} // the row weights
	if err := p.ToX.LogSum(ctx, sum.Results{Sums: p.Rows, NextWeights: next}, p.ColumnWeights(), tol); err != nil {
		return err
	}
	p.Point = Point{shift: shift, SumTol: tol, Info: p.ToX.Info(), repairNats: math.Inf(1)}
	columns := p.Misfit // the column sums, until compare turns them into the misfit
	var logMass float64 // of the plan, before it is scaled to the masses
	if p.Symmetric() {
		copy(columns, p.Rows)
		logMass, _ = p.softmax(p.Y, 1, floats.AddTo(p.scratch, p.V, p.Rows), 1)
		p.J = logMass
	} else {
		var sizeX float64
		p.J, sizeX = p.softmax(p.X, 1, p.Rows, 1+p.RhoX())
		size += sizeX
		logMass = p.J / (1 + p.RhoX())
		if err := p.ToY.LogSum(ctx, sum.Results{Sums: columns}, p.RowWeights(), tol); err != nil {
			return err
		}
	}
	p.Sums = p.ToX.Traits().Join(p.ToY.Traits())
	p.compare(columns, logMass)
	// The rows' errors average out in J, but for a bias of up to a quarter of their bound.
	p.Noise = tol/4 + 4*p.Rounding + 0x1p-50*size
	return nil
}
