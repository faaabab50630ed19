package sinkhorn

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/massdist/massdist/internal/job"
)

// check also returns a bound on every distance.
func (p Problem) check() (diameter float64, err error) {
	_, diameter, err = job.Pair(p.Mu, p.Nu)
	if err != nil {
		return 0, err
	}
	if math.IsInf(p.Lambda, 1) {
		return 0, errors.New("lambda is infinite: package wasserstein solves unregularised problems")
	}
	if err := job.Gibbs(p.R, p.Lambda, diameter); err != nil {
		return 0, err
	}
	for _, eta := range []float64{p.Eta1, p.Eta2} {
		if !(eta > 0) {
			return 0, fmt.Errorf("eta = %g is not positive", eta)
		}
		if rho := eta * p.Lambda; !math.IsInf(eta, 1) && !(rho >= 1e-100 && rho <= 1e100) {
			return 0, fmt.Errorf("eta times lambda is %g, not between 1e-100 and 1e100", rho)
		}
	}
	if a, b := p.Mu.Mass(), p.Nu.Mass(); math.IsInf(min(p.Eta1, p.Eta2), 1) && !job.EqualMass(a, b) {
		return 0, fmt.Errorf("balanced transport needs equal masses, not %v and %v: normalize the weights, or make eta finite", a, b)
	}
	return diameter, nil
}

func (s *solver) checkSettings(p Problem) (err error) {
	set := &s.settings
	if s.Tol, err = job.Tol(set.Tol, 1e-6); err != nil {
		return err
	}
	switch {
	case set.MaxIter < 0:
		return fmt.Errorf("the iteration limit %d is negative", set.MaxIter)
	case set.Start < StartCoarse || set.Start > StartProduct:
		return fmt.Errorf("start %d is none of the package's", set.Start)
	case set.Gamma != nil && len(set.Gamma) != p.Nu.Len():
		return fmt.Errorf("%d starting potentials for %d points", len(set.Gamma), p.Nu.Len())
	}
	s.MaxSweeps, s.Plain = cmp.Or(set.MaxIter, 10_000), set.Plain
	for j, gamma := range set.Gamma {
		if !(math.Abs(gamma*p.Lambda) < 1e290) {
			return fmt.Errorf("starting potential %d is %g, not a finite number of usable size", j+1, gamma)
		}
	}
	for k, lambda := range set.Schedule {
		if !(lambda >= 1e-50*p.Lambda) || k > 0 && lambda <= set.Schedule[k-1] {
			return fmt.Errorf("the schedule %v is not positive and rising", set.Schedule)
		}
	}
	s.Options, err = job.Options{
		Method: string(set.Method), Threads: set.Threads, MaxMemory: set.MaxMemory, Bandwidth: set.Bandwidth, Cutoff: set.Cutoff,
	}.Check()
	return err
}
