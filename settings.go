package massdist

import (
	"fmt"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/wasserstein"
)

var (
	// ErrNotConverged is the only error that comes with a result. That result's error is above the tolerance.
	ErrNotConverged = job.ErrNotConverged
	// ErrMemory refuses work that does not fit in Settings.MaxMemory. The message names an amount that is enough.
	ErrMemory = fastsum.ErrMemory
	// ErrTooLarge refuses an exact problem that would take too long. One with a small blur approximates it.
	ErrTooLarge = wasserstein.ErrTooLarge
)

// Settings say how to compute, and a [Problem] or a [Test] says what. Nil means the defaults.
type Settings struct {
	// Tol is the error that is allowed, relative to the value; 0 means 1e-6.
	Tol float64
	// MaxIter limits the sweeps of regularised transport over all the points; 0 means 10,000.
	// Exact transport and MMD have no sweeps.
	MaxIter int
	// Method says how to take kernel sums; empty means whichever way is fastest.
	Method fastsum.Method
	// Slices, if set, has MMD estimated from about so many random directions, in linear time in any dimension.
	// The error is then three standard errors, whatever Tol is. Transport refuses it.
	Slices int
	// Threads is the number of cores to use; 0 means all.
	Threads int
	// MaxMemory is the budget in bytes; 0 means what the machine or its container has.
	MaxMemory int64
	// Progress, if set, is called as the work goes on, one call at a time. It must not call the Series that calls it.
	Progress func(Progress)
}

// orDefaults returns a copy of the settings, which the caller cannot change under a result that keeps it.
func (s *Settings) orDefaults() Settings {
	if s == nil {
		return Settings{}
	}
	return *s
}

// Progress is the state of a computation. Its String is a line for people.
type Progress struct {
	Step  string // what Done counts: "iteration", "pivot" or "permutation"
	Done  int
	Total int // 0 where it is not known beforehand

	Lambda   float64 // of an iteration: below the problem's while λ is being raised
	Residual float64 // of an iteration
	Share    float64 // of a pivot: the part of the points that the exact solver has taken in so far
}

const (
	iteration   = "iteration"
	pivot       = "pivot"
	permutation = "permutation"
)

// String returns a line such as "permutation 20 of 999".
func (p Progress) String() string {
	switch p.Step {
	case iteration:
		return fmt.Sprintf("iteration %d at lambda %.3g: residual %.1e", p.Done, p.Lambda, p.Residual)
	case pivot:
		return fmt.Sprintf("pivot %d, on %.0f%% of the points", p.Done, 100*p.Share)
	}
	return fmt.Sprintf("%s %d of %d", p.Step, p.Done, p.Total)
}
