package barycenter

import (
	"context"

	"github.com/massdist/massdist/internal/job"
)

// MaxDefaultPoints is the most points that Clouds takes by default.
const MaxDefaultPoints = 20_000

// trialSteps tell which of two starts leads lower.
const trialSteps = 3

// Clouds returns a barycenter of so many free points; 0 means as many as the largest
// measure has of positive weight, up to MaxDefaultPoints. The minimum is a local one.
//
// If η is infinite and each measure's points weigh the same, so do the barycenter's.
// Otherwise their weights are free too.
//
// If it does not converge, it returns the partial result and an error that wraps ErrNotConverged.
func Clouds(ctx context.Context, p Problem, points int, settings *Settings) (*Result, error) {
	t, err := newTask(ctx, p, settings)
	if err != nil {
		return nil, err
	}
	if points < 0 {
		return nil, job.BadSetting("a barycenter cannot have %d points", points)
	} else if points == 0 {
		for _, m := range t.Measures {
			points = max(points, min(supportSize(m), MaxDefaultPoints))
		}
	}
	s, err := newScorer(ctx, t, points, false)
	if err != nil {
		return nil, err
	}
	starts, err := t.starts(points)
	if err != nil {
		return nil, err
	}
	var best *walk
	for _, start := range starts {
		w, err := newWalk(ctx, s, start)
		if err == nil {
			err = w.run(ctx, min(trialSteps, t.maxIter))
		}
		if err != nil {
			return nil, err
		}
		// The first start keeps an input's own points, so it wins unless the other is clearly better.
		if best == nil || w.value < best.value-t.allowed(best.value, best.Mass()) {
			best = w
		}
	}
	if err := best.run(ctx, t.maxIter); err != nil {
		return nil, err
	}
	return t.result(best.candidate, best.remaining()+best.error, best.steps(), best.settled())
}
