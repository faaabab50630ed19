package job

import (
	"context"
	"errors"
	"fmt"
)

// MeasureError tells which of many measures a failure concerns.
type MeasureError struct {
	Indices []int // of one measure or of a pair, from 0
	Err     error
}

// Error names the measures, counted from 1, and the cause.
func (e *MeasureError) Error() string {
	switch len(e.Indices) {
	case 1:
		return fmt.Sprintf("measure %d: %v", e.Indices[0]+1, e.Err)
	case 2:
		return fmt.Sprintf("measures %d and %d: %v", e.Indices[0]+1, e.Indices[1]+1, e.Err)
	}
	return fmt.Sprint(e.Err)
}

// Unwrap returns the cause.
func (e *MeasureError) Unwrap() error { return e.Err }

// Blame names the measures of a failure, if there is one. Being cancelled is no fault of theirs.
func Blame(ctx context.Context, err error, indices ...int) error {
	cancelled := ctx.Err() != nil && errors.Is(err, ctx.Err())
	if err == nil || cancelled {
		return err
	}
	return &MeasureError{indices, err}
}
