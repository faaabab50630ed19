package sum

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/sum/dense"
)

// OnePass is a permutation test's sums in many dimensions, where a second pass over all pairs would double the time.
type OnePass struct {
	Estimate // of the observed form
	// Above is how many labellings surely have a larger form, and Close are those that single precision cannot settle.
	Above int
	Close []Labelling
}

// FitsOnePass reports whether [Labelled.InOnePass] is worth a try for a combination.
func (l *Labelled) FitsOnePass(c Combination, goal Goal, labellings int) bool {
	f := l.forms
	// Coincident points are merged in the combination, but each has a label of its own.
	distinct := l.positions == nil
	return f.singleMayPay(c, goal) && distinct && f.Cloud.N > dense.FewestShared && labellings >= PilotSize
}

// InOnePass takes an observed form and those of random labellings in single precision.
// It returns nil where that does not meet the goal.
func (l *Labelled) InOnePass(ctx context.Context, c Combination, goal Goal, labellings []Labelling) (*OnePass, error) {
	f := l.forms
	single, err := dense.NewSingle(ctx, f.Options.Threads, &f.Cloud.Points, f.Kernel, f.Diameter)
	if single == nil || err != nil {
		return nil, err
	}
	found, err := single.FormAndLabelled(ctx, c.Vectors, goal.RelTol, labellings, l.weights)
	if err != nil || !(found.Estimate <= goal.RelTol*found.Value) {
		return nil, err
	}
	pass := &OnePass{}
	pass.Estimate = Estimate{Value: found.Value, Rounding: found.Estimate, Tol: singleTol, Info: job.Info{Method: job.Direct}}
	_, spread := meanAndDeviation(found.Forms)
	margin := found.Estimate + 2*found.Bias + screenDeviations*found.Deviation + leastMargin*spread
	for k, form := range found.Forms {
		switch excess := form - found.Value; {
		case excess > margin:
			pass.Above++
		case excess >= -margin || math.IsNaN(excess):
			pass.Close = append(pass.Close, labellings[k])
		}
	}
	return pass, nil
}
