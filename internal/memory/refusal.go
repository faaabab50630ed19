package memory

import (
	"errors"
	"fmt"
	"math"
)

// ErrBudget is wrapped by every refusal.
var ErrBudget = errors.New("not enough memory")

// Refusal is the error for work that does not fit in its budget.
type Refusal struct {
	What string
	// Need is the whole budget with which the work succeeds, and Budget the one that it had.
	Need, Budget float64
}

func (r *Refusal) Error() string {
	shortage := fmt.Sprintf("%v: %s needs %s", ErrBudget, r.What, Format(r.Advice()))
	if r.Need > float64(Limit()) {
		return fmt.Sprintf("%s, and this process may use only %s", shortage, Format(float64(Limit())))
	}
	return fmt.Sprintf("%s, and the budget is %s: set Settings.MaxMemory to %.0f",
		shortage, Format(r.Budget), r.Advice())
}

// Unwrap returns ErrBudget.
func (r *Refusal) Unwrap() error { return ErrBudget }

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
