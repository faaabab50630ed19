package sum

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// PilotSize is how many labellings measure a screen's error. They are random, so whatever the data, that error
	// is a sum of squares of normal variables, and at worst one square.
	PilotSize = 8
	// screenDeviations of that error are allowed for. Even so unlucky an error changes a count only if its form
	// lies that near the threshold, and then by one.
	screenDeviations = 25
	// leastMargin is the share of the forms' own spread that is never left to a screen.
	leastMargin = 3e-4
	// tiedSpread is the spread of the pilot's forms, relative to their size, below which they count as tied.
	tiedSpread = 1e-9
)

// Pilot is up to PilotSize random labellings, and their accurate forms.
type Pilot struct {
	Labellings []Labelling
	Forms      []float64
}

// Counter tells how many random labellings have a form that reaches a threshold.
//
// That needs no digits, unless a form comes close. So the labellings pass through screens, which take rough forms,
// the cheapest screen first. Each settles those that are further from the threshold than it can err.
// The few that are left get accurate forms.
type Counter struct {
	// Batch is how many labellings it is best to count at a time.
	Batch int

	labelled *Labelled
	pilot    Pilot
	screens  []*screen
	workers  []screenWorker
}

// screen is a rough way to take the forms of labellings.
type screen struct {
	price func(count int) float64 // nanoseconds on one thread
	forms func(ctx context.Context, labellings []Labelling) ([]float64, error)

	calibrated   bool
	bias, margin float64 // a rough form less the bias is within the margin of the accurate one
}

// Counter plans for total labellings, of which the caller can hold maxBatch at a time.
// The pilot must be drawn as they are.
func (l *Labelled) Counter(pilot Pilot, total, maxBatch int) *Counter {
	c := &Counter{Batch: maxBatch, labelled: l, pilot: pilot}
	// A screen must take the pilot's forms too, which a few labellings do not repay.
	if total > 2*PilotSize && maxBatch > PilotSize {
		c.addScreens()
	}
	return c
}

// Close frees NFFT3's plans.
func (c *Counter) Close() {
	for _, w := range c.workers {
		if w.workspace != nil {
			w.workspace.Close()
		}
	}
}

// AtLeast returns how many of the labellings have a form of at least the threshold.
func (c *Counter) AtLeast(ctx context.Context, labellings []Labelling, threshold float64) (count int, err error) {
	for _, s := range c.screens {
		left := len(labellings)
		if left == 0 || s.price(left) > c.labelled.price(left)/2 {
			continue
		}
		forms, err := c.roughForms(ctx, s, labellings)
		if err != nil {
			return 0, err
		}
		var unsettled []Labelling
		for k, form := range forms {
			excess := form - s.bias - threshold
			switch {
			case excess > s.margin:
				count++
			case excess < -s.margin: // surely below
			default: // close, or NaN
				unsettled = append(unsettled, labellings[k])
			}
		}
		labellings = unsettled
	}
	forms, err := c.labelled.Forms(ctx, labellings)
	return count + floats.Count(func(form float64) bool { return form >= threshold }, forms), err
}

// roughForms returns a screen's forms of the labellings. The first time, it also measures their error on the pilot.
func (c *Counter) roughForms(ctx context.Context, s *screen, labellings []Labelling) ([]float64, error) {
	if s.calibrated {
		return s.forms(ctx, labellings)
	}
	forms, err := s.forms(ctx, slices.Concat(c.pilot.Labellings, labellings))
	if err != nil {
		return nil, err
	}
	n := len(c.pilot.Labellings)
	s.calibrate(forms[:n], c.pilot.Forms)
	return forms[n:], nil
}

// calibrate sets the bias and the margin from the rough and the accurate forms of the same labellings.
func (s *screen) calibrate(rough, accurate []float64) {
	bias, deviation := meanAndDeviation(floats.SubTo(make([]float64, len(rough)), rough, accurate))
	_, spread := meanAndDeviation(accurate)
	s.calibrated = true
	s.bias = bias
	s.margin = screenDeviations*deviation + leastMargin*spread
	if spread <= tiedSpread*math.Abs(accurate[0]) { // the pilot tells nothing of the other labellings
		s.margin = math.Inf(1)
	}
}

// meanAndDeviation returns a sample's mean and standard deviation.
func meanAndDeviation(x []float64) (mean, deviation float64) {
	n := float64(len(x))
	mean = floats.Sum(x) / n
	return mean, floats.Distance(x, slices.Repeat([]float64{mean}, len(x)), 2) / math.Sqrt(n-1)
}
