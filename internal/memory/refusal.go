package memory

import (
	"errors"
	"math"

	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/notice"
)

// ErrBudget is wrapped by every refusal.
var ErrBudget = errors.New("not enough memory")

// Refusal is the error for work that does not fit in its budget.
type Refusal struct {
	What string
	// Need is the whole budget with which the work succeeds, and Budget the one that it had.
	Need, Budget float64
}

func (r *Refusal) Error() string { return r.Unwrap().Error() }

// Unwrap returns the refusal as a notice, which wraps ErrBudget.
// It advises a budget, unless the process could not have that much.
func (r *Refusal) Unwrap() error {
	needed := Format(r.Advice())
	if limit := float64(Limit()); r.Need > limit {
		return notice.New("memory", "%w: %s needs %s, and this process may use only %s",
			ErrBudget, r.What, needed, Format(limit))
	}
	return notice.New("memory", "%w: %s needs %s, and the budget is %s: set %v",
		ErrBudget, r.What, needed, Format(r.Budget), setting.MaxMemory.To(int64(r.Advice())))
}

// Advice returns Need, rounded up to a number that Format writes exactly.
func (r *Refusal) Advice() float64 {
	unit := 1.0
	for r.Need > 999*unit && unit < 1<<40 {
		unit *= 1024
	}
	if r.Need < 10*unit && unit > 1 {
		unit /= 4
	}
	return math.Ceil(r.Need/unit) * unit
}

// Check refuses a need past the budget. A budget of zero means Limit.
func Check(what string, need float64, budget int64) error {
	if budget == 0 {
		budget = Limit()
	}
	if need <= float64(budget) {
		return nil
	}
	return &Refusal{What: what, Need: need, Budget: float64(budget)}
}

// Unread is the refusal of a file whose size is known, from which a caller can tell what the rest of its work needs.
type Unread struct {
	Err         error
	Points, Dim int
	Bytes       float64 // that reading it takes, at most
}

func (u *Unread) Error() string { return u.Err.Error() }

// Unwrap returns the refusal.
func (u *Unread) Unwrap() error { return u.Err }
