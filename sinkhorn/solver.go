package sinkhorn

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/measure"
)

// solver is a checked problem with its points sorted.
type solver struct {
	Settings
	r, lambda float64
	tol       float64
	o         job.Options
	depth     int // how many steps the accelerations remember

	// The iteration makes x's marginal exact after each sweep, so a lone
	// infinite η goes to x: then the gap is finite.
	x, y       *cloud
	etaX, etaY float64
	swapped    bool // whether x is ν

	iterations int
}

// newSolver checks everything, and books the memory of so many solutions.
func newSolver(ctx context.Context, p Problem, settings *Settings, solutions float64) (*solver, error) {
	s := &solver{r: p.R, lambda: p.Lambda, etaX: p.Eta1, etaY: p.Eta2}
	if settings != nil {
		s.Settings = *settings
	}
	if err := p.check(); err != nil {
		return nil, err
	}
	if err := s.checkSettings(p); err != nil {
		return nil, err
	}
	n, dim := p.Mu.Len()+p.Nu.Len(), p.Mu.Dim()
	var err error
	if s.o, err = s.o.Spend("the solver", 1.3*tree.Bytes(dim, n)+(48+48*solutions)*float64(n)); err != nil {
		return nil, err
	}
	// A long history pays on hard problems, and costs little where the points are few.
	longest := float64(max(p.Mu.Len(), p.Nu.Len()))
	s.depth = int(min(max(4e6/longest, 6), 100, float64(s.o.MaxMemory)/(48*longest)))
	s.o.MaxMemory -= int64(16 * float64(s.depth) * longest)

	var clouds [2]*cloud
	err = par.For(ctx, s.o.Threads, 2, func(_, i int) (err error) {
		clouds[i], err = newCloud(ctx, s.o.Threads, [2]*measure.Measure{p.Mu, p.Nu}[i])
		return err
	})
	s.x, s.y = clouds[0], clouds[1]
	if s.swapped = math.IsInf(p.Eta2, 1) && !math.IsInf(p.Eta1, 1); s.swapped {
		s.x, s.y, s.etaX, s.etaY = s.y, s.x, s.etaY, s.etaX
	}
	return s, err
}

func (p Problem) check() error {
	_, diameter, err := job.Pair(p.Mu, p.Nu)
	if err != nil {
		return err
	}
	if math.IsInf(p.Lambda, 1) {
		return errors.New("lambda is infinite: package wasserstein solves unregularised problems")
	}
	if err := job.Gibbs(p.R, p.Lambda, diameter); err != nil {
		return err
	}
	for _, eta := range []float64{p.Eta1, p.Eta2} {
		if !(eta > 0) {
			return fmt.Errorf("eta = %g is not positive", eta)
		}
		if rho := eta * p.Lambda; !math.IsInf(eta, 1) && !(rho >= 1e-100 && rho <= 1e100) {
			return fmt.Errorf("eta times lambda is %g, not between 1e-100 and 1e100", rho)
		}
	}
	if a, b := p.Mu.Mass(), p.Nu.Mass(); math.IsInf(min(p.Eta1, p.Eta2), 1) && !job.EqualMass(a, b) {
		return fmt.Errorf("balanced transport needs equal masses, not %v and %v: normalize the weights, or make eta finite", a, b)
	}
	return nil
}

func (s *solver) checkSettings(p Problem) (err error) {
	if s.tol, err = job.Tol(s.Tol, 1e-6); err != nil {
		return err
	}
	switch {
	case s.MaxIter < 0:
		return fmt.Errorf("the iteration limit %d is negative", s.MaxIter)
	case s.Start < StartCoarse || s.Start > StartProduct:
		return fmt.Errorf("start %d is none of the package's", s.Start)
	case s.Gamma != nil && len(s.Gamma) != p.Nu.Len():
		return fmt.Errorf("%d starting potentials for %d points", len(s.Gamma), p.Nu.Len())
	case s.MaxIter == 0:
		s.MaxIter = 10_000
	}
	for j, gamma := range s.Gamma {
		if !(math.Abs(gamma*p.Lambda) < 1e290) {
			return fmt.Errorf("starting potential %d is %g, not a finite number of usable size", j+1, gamma)
		}
	}
	for k, lambda := range s.Schedule {
		if !(lambda >= 1e-50*p.Lambda) || k > 0 && lambda <= s.Schedule[k-1] {
			return fmt.Errorf("the schedule %v is not positive and rising", s.Schedule)
		}
	}
	s.o, err = job.Options{
		Method: string(s.Method), Threads: s.Threads, MaxMemory: s.MaxMemory, Bandwidth: s.Bandwidth, Cutoff: s.Cutoff,
	}.Check()
	return err
}
