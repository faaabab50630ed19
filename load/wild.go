package load

import (
	"math"

	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
)

// This file warns where a few cells set a column's standard deviation, so that ScaleStandard flattens the others.

const (
	// wildDeviations from the mean make a cell wild. At most one cell in 25 can lie so far.
	wildDeviations = 5
	// flattening is the factor by which wild cells must widen a deviation. A shift then shows at a third of its size.
	flattening = 3
)

// tame is a coordinate without its wild cells.
type tame struct {
	moments
	wild     int
	farthest float64 // of the wild cells
}

// tameOf leaves out the wild cells of each coordinate, whose moments are given.
func tameOf(coords []float64, all []moments) []tame {
	dim := len(all)
	n := len(coords) / dim
	// Among few points none can lie five deviations out, since it sets the deviation itself.
	limit := min(wildDeviations, max(2.5, 0.7*math.Sqrt(float64(n))))
	tamed := make([]tame, dim)
	for at := 0; at < len(coords); at += dim {
		for a, x := range coords[at : at+dim] {
			t, off := &tamed[a], math.Abs(x-all[a].mean)
			if off > limit*all[a].deviation {
				if t.wild == 0 || off > math.Abs(t.farthest-all[a].mean) {
					t.farthest = x
				}
				t.wild++
			}
		}
	}
	var rest []float64
	for a := range tamed {
		tamed[a].moments = all[a]
		if tamed[a].wild == 0 {
			continue
		}
		rest = rest[:0]
		for at := a; at < len(coords); at += dim {
			if math.Abs(coords[at]-all[a].mean) <= limit*all[a].deviation {
				rest = append(rest, coords[at])
			}
		}
		tamed[a].moments = momentsOf(rest, 1, true)[0]
	}
	return tamed
}

// warnOfWildCells tells of the column that wild cells flatten most, and counts the others.
func warnOfWildCells(all []*cloud, deviations []float64) {
	var worst, flattened int
	var worstRatio float64
	for a, deviation := range deviations {
		_, within, between := pool(all, func(c *cloud) moments { return c.tamed[a].moments })
		// A column that is constant but for a few cells, as a rare flag is, has nothing else to show.
		if within == 0 {
			continue
		}
		ratio := deviation / math.Hypot(within, between)
		if ratio >= flattening {
			flattened++
		}
		if ratio > worstRatio {
			worst, worstRatio = a, ratio
		}
	}
	if flattened == 0 {
		return
	}
	c := all[0]
	for _, other := range all {
		if other.tamed[worst].wild > 0 && other.moments[worst].deviation > c.moments[worst].deviation {
			c = other
		}
	}
	var others string
	if flattened > 1 {
		others = " (and likewise in " + format.Plural(flattened-1, "other column") + ")"
	}
	c.warn("wild-cells",
		"%s, such as %g, made the deviation of %s %.0f times that of the rest%s, so %v hides changes in it: "+
			"correct them, or test by %v",
		format.Plural(c.tamed[worst].wild, "far cell"), c.tamed[worst].farthest, format.List(c.Columns[worst:worst+1]),
		worstRatio, others, option.Rescale.To("standard"), setting.Drift)
}
