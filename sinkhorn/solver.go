package sinkhorn

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
	"github.com/massdist/massdist/sinkhorn/internal/stage"
)

const (
	// A minimiser remembers so many points' worth of steps, within these bounds on their number.
	// A long history pays on hard problems, and costs little where the points are few.
	rememberedPoints, fewestSteps, mostSteps = 4e6, 6, 100
	// stepBytes is what one remembered step takes for each point.
	stepBytes = 16
)

// solver is a checked problem and its settings.
type solver struct {
	stage.Solver
	settings Settings
	swapped  bool // whether X is ν
	problem  Problem
	ownStart []float64 // for v in μ's problem with itself, or nil
}

// demand tells what memory a kind of problem needs.
type demand func(r float64, x, y need.Cloud) need.Memory

// newSolver checks the problem and the settings, and books the memory.
// The solver has no clouds yet: a call of sort or of use must follow.
func newSolver(ctx context.Context, p Problem, settings *Settings, needs demand) (s *solver, err error) {
	if err := job.Context(ctx); err != nil {
		return nil, err
	}
	s = &solver{problem: p}
	s.Terms = dual.Terms{R: p.R, Lambda: p.Lambda, EtaX: p.Eta1, EtaY: p.Eta2}
	if p.Mass > 0 {
		s.EtaX, s.EtaY = math.Inf(1), math.Inf(1)
	}
	if settings != nil {
		s.settings = *settings
	}
	if s.Diameter, err = p.check(); err != nil {
		return nil, err
	}
	if err := s.checkSettings(p); err != nil {
		return nil, err
	}
	if err := s.book(p, needs); err != nil {
		return nil, err
	}
	if progress := s.settings.Progress; progress != nil {
		s.Progress = func(sweeps int, lambda, residual float64) { progress(Progress{sweeps, lambda, residual}) }
	}
	return s, nil
}

// book takes the points' arrays and the minimiser's history from the budget. What is left is for the stages.
// The history gets at most a third of what the arrays leave.
func (s *solver) book(p Problem, needs demand) (err error) {
	blur := need.Blur(p.R, p.Lambda)
	least := needs(p.R, need.Of(p.Mu, blur), need.Of(p.Nu, blur))
	if err := s.Require("the solver", least.Total()); err != nil {
		return err
	}
	if s.Options, err = s.Spend("the solver", least.Arrays); err != nil {
		return err
	}
	longest := float64(max(p.Mu.Len(), p.Nu.Len()))
	wanted := min(max(rememberedPoints/longest, fewestSteps), mostSteps)
	steps := min(wanted, float64(s.MaxMemory)/3/(stepBytes*longest))
	s.Depth = int(steps)
	s.MaxMemory -= int64(steps * stepBytes * longest)
	return nil
}

// sort prepares the two measures, side by side.
func (s *solver) sort(ctx context.Context, p Problem) error {
	measures := [2]*measure.Measure{p.Mu, p.Nu}
	var clouds [2]*cloud.Cloud
	err := par.For(ctx, s.Threads, 2, func(_, i int) (err error) {
		clouds[i], err = cloud.New(ctx, s.Threads, measures[i])
		return err
	})
	if err != nil {
		return err
	}
	s.use(clouds[0], clouds[1])
	return nil
}

const (
	// farStiffer is the ratio of two η from which the gap is far easier to bound if the softer marginal is on Y.
	farStiffer = 1e6
	// farLarger is the ratio of two clouds' sizes from which that matters less. Ten points against a million
	// take four sweeps with the unknown on the ten, and over 150 with it on the million.
	farLarger = 16
)

// use chooses which cloud is X, whose marginal each sweep makes exact, and which is Y, whose potential is the unknown.
//
// X is the larger cloud, since each of its points then finds its partners by itself. Between clouds of like sizes,
// a far stiffer marginal belongs to X, so that the plan is feasible. The paper's iteration keeps the paper's order.
func (s *solver) use(mu, nu *cloud.Cloud) {
	unlikeSizes := mu.N > farLarger*nu.N || nu.N > farLarger*mu.N
	unlikeEtas := s.EtaX > farStiffer*s.EtaY || s.EtaY > farStiffer*s.EtaX
	switch {
	case s.Plain:
		s.swapped = math.IsInf(s.EtaY, 1) && !math.IsInf(s.EtaX, 1)
	case unlikeEtas && !unlikeSizes && !s.problem.Partial:
		s.swapped = s.EtaY > s.EtaX
	default:
		s.swapped = nu.N > mu.N
	}
	s.X, s.Y = mu, nu
	if s.swapped {
		s.X, s.Y = nu, mu
		s.EtaX, s.EtaY = s.EtaY, s.EtaX
	}
	movesAll := s.problem.Mass == 0 && math.IsInf(min(s.EtaX, s.EtaY), 1) // which is the balanced problem
	if s.problem.Partial && !movesAll {
		s.usePartial(s.problem.Mass)
	}
}

// clouds returns μ and ν.
func (s *solver) clouds() [2]*cloud.Cloud {
	if s.swapped {
		return [2]*cloud.Cloud{s.Y, s.X}
	}
	return [2]*cloud.Cloud{s.X, s.Y}
}

// solve returns the last stage, which the caller must close.
func (s *solver) solve(ctx context.Context) (*stage.Stage, error) {
	set := &s.settings
	start := stage.Start{Coarse: set.Start == StartCoarse && set.Schedule == nil, Lambdas: set.Schedule}
	switch {
	case set.Gamma != nil:
		start.Guess = s.fromGamma
		start.Coarse = start.Coarse && !s.Plain
	case set.Start == StartProduct && s.Plain:
		start.Guess = s.fromProduct
	}
	return s.Solve(ctx, start)
}

// fromProduct starts the paper's iteration at γ = c*. That is for the problem's own λ, whatever the first stage's.
func (s *solver) fromProduct(ctx context.Context, p *dual.Problem, _ float64) error {
	terms := p.Terms
	terms.Lambda = s.Lambda
	scale, err := terms.ProductScale(ctx)
	p.Constant = p.Lambda * scale
	return err
}

// fromGamma sets v from the caller's potentials. If those are on x, it takes a half step that is good to tol.
func (s *solver) fromGamma(ctx context.Context, p *dual.Problem, tol float64) error {
	if rule, partial := s.Rule.(*dual.Partial); partial {
		return s.fromCappedGamma(ctx, p, rule, tol)
	}
	gamma := s.settings.Gamma
	if !s.swapped {
		p.Y.EachKept(func(j int, at int32) { p.V[at] = p.Lambda * gamma[j] })
		return nil
	}
	f := p.Rows // free until the first sweep
	p.X.EachKept(func(i int, at int32) { f[at] = p.X.Logs[at] + p.Lambda*gamma[i] })
	err := p.ToY.LogSum(ctx, sum.Results{Sums: p.V}, f, tol)
	floats.AddConst(math.Log(p.X.Mass), p.V)
	floats.Scale(-dual.Damping(p.RhoY()), p.V)
	return err
}
