package sinkhorn

import (
	"cmp"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/notice"
)

const (
	defaultTol     = 1e-6
	defaultMaxIter = 10_000
)

// check refuses a problem that cannot be solved. It also returns a bound on every distance.
func (p Problem) check() (diameter float64, err error) {
	_, diameter, err = job.Pair(p.Mu, p.Nu)
	if err != nil {
		return 0, err
	}
	if math.IsInf(p.Lambda, 1) {
		return 0, job.BadSetting("lambda is infinite: package wasserstein solves unregularised problems")
	}
	if err := job.Gibbs(p.R, p.Lambda, diameter); err != nil {
		return 0, err
	}
	if err := job.Partial(p.Mu, p.Nu, p.Partial, p.Mass, [2]float64{p.Eta1, p.Eta2}); err != nil || p.Mass > 0 {
		return diameter, err
	}
	for _, eta := range []float64{p.Eta1, p.Eta2} {
		if err := checkEta(eta, p.Lambda); err != nil {
			return 0, err
		}
	}
	balanced := math.IsInf(p.Eta1, 1) && math.IsInf(p.Eta2, 1)
	if balanced && !job.EqualMass(p.Mu.Mass(), p.Nu.Mass()) {
		return 0, notice.New("unequal-mass",
			"balanced transport needs equal masses, not %v and %v: normalize the weights, or make %v or %v finite",
			p.Mu.Mass(), p.Nu.Mass(), setting.Eta1, setting.Eta2)
	}
	return diameter, nil
}

func checkEta(eta, lambda float64) error {
	if !(eta > 0) {
		return job.BadSetting("eta = %g is not positive", eta)
	}
	rho := eta * lambda
	inRange := rho >= 1e-100 && rho <= 1e100
	if !inRange && !math.IsInf(eta, 1) {
		return job.BadSetting("eta times lambda is %g, not between 1e-100 and 1e100", rho)
	}
	return nil
}

// checkSettings refuses bad settings, and gives the solver the others, with the defaults filled in.
func (s *solver) checkSettings(p Problem) (err error) {
	set := &s.settings
	if s.Tol, err = job.Tol(set.Tol, defaultTol); err != nil {
		return err
	}
	if set.MaxIter < 0 {
		return job.BadSetting("the iteration limit %d is negative", set.MaxIter)
	}
	if err := set.checkStart(p); err != nil {
		return err
	}
	s.MaxSweeps = cmp.Or(set.MaxIter, defaultMaxIter)
	s.Plain = set.Plain
	s.Options, err = job.Options{
		Method:    string(set.Method),
		Threads:   set.Threads,
		MaxMemory: set.MaxMemory,
		Bandwidth: set.Bandwidth,
		Cutoff:    set.Cutoff,
	}.Check()
	return err
}

// checkStart checks the settings that say where a solve begins: Start, Gamma and Schedule.
func (set *Settings) checkStart(p Problem) error {
	if set.Start < StartCoarse || set.Start > StartProduct {
		return job.BadSetting("start %d is none of the package's", set.Start)
	}
	if set.Plain && p.Partial {
		return job.BadSetting("the paper's iteration is not for partial transport")
	}
	if set.Gamma != nil && len(set.Gamma) != p.Nu.Len() {
		return job.BadSetting("%d starting potentials for %d points", len(set.Gamma), p.Nu.Len())
	}
	for j, gamma := range set.Gamma {
		if !(math.Abs(gamma*p.Lambda) < job.Huge) {
			return job.BadSetting("starting potential %d is %g, not a finite number of usable size", j+1, gamma)
		}
	}
	for k, lambda := range set.Schedule {
		positive := lambda >= 1e-50*p.Lambda
		rising := k == 0 || lambda > set.Schedule[k-1]
		if !positive || !rising {
			return job.BadSetting("the schedule %v is not positive and rising", set.Schedule)
		}
	}
	return nil
}
