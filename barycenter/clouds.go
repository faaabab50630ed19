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
	}
	if points == 0 {
		points = t.defaultPoints()
	}
	s, err := newScorer(ctx, t, points, false)
	if err != nil {
		return nil, err
	}
	best, err := s.bestStart(ctx, points)
	if err != nil {
		return nil, err
	}
	if err := best.run(ctx, t.maxIter); err != nil {
		return nil, err
	}
	return t.result(best.candidate, best.remaining()+best.error, best.steps(), best.settled())
}

func (t *task) defaultPoints() (points int) {
	for _, m := range t.Measures {
		points = max(points, supportSize(m))
	}
	return min(points, MaxDefaultPoints)
}

// bestStart takes a few steps from each start of so many points, and returns the descent that has come lowest.
func (s *scorer) bestStart(ctx context.Context, points int) (best *descent, err error) {
	starts, err := s.starts(points)
	if err != nil {
		return nil, err
	}
	for _, start := range starts {
		d, err := newDescent(ctx, s, start)
		if err != nil {
			return nil, err
		}
		if err := d.run(ctx, min(trialSteps, s.maxIter)); err != nil {
			return nil, err
		}
		// The first start keeps an input's own points, so it wins unless the other is clearly better.
		if best == nil || d.value < best.value-best.allowed() {
			best = d
		}
	}
	return best, nil
}
