package sinkhorn

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
	"github.com/massdist/massdist/sinkhorn/internal/survey"
)

// LambdaFor returns λ = 1/blurʳ, at which a point's mass spreads over about the distance blur.
func LambdaFor(blur, r float64) (float64, error) {
	cost, err := costOf("the blur", blur, r)
	if err != nil {
		return 0, err
	}
	return 1 / cost, nil
}

// EtaFor returns η = reachʳ, which may be +Inf. The further mass would move, the more of it is destroyed and
// created instead: at the distance reach, about 60% still moves.
func EtaFor(reach, r float64) (float64, error) {
	if math.IsInf(reach, 1) {
		return reach, nil
	}
	return costOf("the reach", reach, r)
}

// costOf returns the cost of a length, if that leaves room to compute with it.
func costOf(name string, length, r float64) (float64, error) {
	if !(r >= 1) || math.IsInf(r, 0) {
		return 0, fmt.Errorf("the order r = %g is not a finite number of at least 1", r)
	}
	if !(length > 0) {
		return 0, fmt.Errorf("%s %g is not positive", name, length)
	}
	cost := math.Pow(length, r)
	if !(cost > 1e-280 && cost < 1e280) {
		return 0, fmt.Errorf("the cost of %s %g at r = %g is out of range: use another unit", name, length, r)
	}
	return cost, nil
}

// Extent says which points span the box that the defaults follow.
type Extent int

// The extents.
const (
	Support Extent = iota // the points of positive weight
	Frame                 // all points, as for images, whose black pixels are part of the picture
)

// Default is a λ and an η that suit some data.
type Default struct {
	Lambda, Eta float64
	// Warnings say why Lambda may mislead.
	Warnings []string
	// Notices are the Warnings as values.
	Notices []*notice.Notice
}

const (
	// paperLambda is the paper's λ for data in the unit cube, where its η is 1.
	paperLambda = 20
	// paperDimensions is the most dimensions for which the paper chose those.
	paperDimensions = 3
)

// Defaults returns the λ and η for a first look at transport of order r between
// any of the measures: λ = 20/Dʳ and η = Dʳ, where D is the longest side of the
// box around them all, or 1 if all points coincide.
//
// Above three dimensions, points may lie so much further apart than D that two
// samples of one distribution would keep less than 70% of their mass. A trial
// on a fixed subsample tells, and then both follow the costs between points instead.
func Defaults(ctx context.Context, r float64, extent Extent, measures ...*measure.Measure) (Default, error) {
	if err := job.Context(ctx); err != nil {
		return Default{}, err
	}
	side, err := longestSide(ctx, extent, measures)
	if err != nil {
		return Default{}, err
	}
	unit, err := costOf("the distance", side, r)
	if err != nil {
		return Default{}, err
	}
	d := Default{Lambda: paperLambda / unit, Eta: unit}
	if measures[0].Dim() > paperDimensions {
		wide, changed, err := d.inManyDimensions(ctx, r, measures)
		if changed || err != nil {
			return wide, err
		}
	}
	if extent == Frame { // a small shape in a large picture is no fault
		return d, nil
	}
	if bulk, dwarfed := survey.WithoutOutliers(measures, side); dwarfed {
		d.Notices = []*notice.Notice{notice.New("outliers",
			"a few outlying points set the default blur: with them the data span %.3g, and without them %.3g. "+
				"Remove them, or set %v or %v", side, bulk, setting.Blur, setting.Lambda)}
		d.Warnings = notice.Texts(d.Notices)
	}
	return d, nil
}

// longestSide returns D.
func longestSide(ctx context.Context, extent Extent, measures []*measure.Measure) (float64, error) {
	if len(measures) == 0 {
		return 0, errors.New("the defaults follow the data, and there is no measure")
	}
	if extent != Support && extent != Frame {
		return 0, fmt.Errorf("extent %d is none of the package's", extent)
	}
	var all survey.Box
	for _, m := range measures {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		if _, _, err := job.Pair(measures[0], m); err != nil {
			return 0, err
		}
		all.Add(m, extent == Frame)
	}
	return cmp.Or(all.LongestSide(), 1), nil
}
