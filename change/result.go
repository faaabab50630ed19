package change

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/notice"
)

const (
	// Scans seem not to be aligned if muchMoved of the compared part has moved, or if muchChanged has any change.
	muchMoved, muchChanged = 0.2, 0.5
	// muchNotCompared is the share of a scan from which a warning says so. A spinning scanner leaves about half.
	muchNotCompared = 0.75
)

// result lists the regions, and hands the cells' fates on to their points.
func (c *comparison) result(ctx context.Context) (*Result, error) {
	a, b := c.scans[0], c.scans[1]
	a.regions, b.regions = make([]int32, a.cells.N), make([]int32, b.cells.N)
	if !c.Masses { // which are exact
		c.joinLeftOvers(a, Vanished)
		c.joinLeftOvers(b, Appeared)
	}
	res := &Result{Blur: c.Blur, Reach: c.Reach}
	res.Vanished, res.Moved = c.regions(a, Vanished), c.regions(a, Moved)
	res.Appeared = c.regions(b, Appeared)
	c.followMoves()
	res.A, res.B = a.side(1), b.side(-1)
	res.Warnings = c.warnings(res)
	return res, ctx.Err()
}

// side returns the result for a scan's points. Its cells' shifts times sign lead from A to B.
func (s *scan) side(sign float64) Side {
	n, dim := s.input.Len(), s.input.Dim()
	side := Side{
		Fate: make([]Fate, n), Region: make([]int32, n), Matched: make([]float64, n), Shift: make([]float64, n*dim),
	}
	s.eachPoint(func(i int, at int32) {
		cell := int(s.cellOf[at])
		side.Fate[i], side.Region[i], side.Matched[i] = s.fates[cell], s.regions[cell], s.matched[cell]
		if s.matched[cell] >= leastMatched { // the rest has no partner to speak of
			floats.ScaleTo(side.Shift[i*dim:][:dim], sign, s.shift(cell))
		}
	})
	total := floats.Sum(s.weights)
	for cell, fate := range s.fates {
		if fate == NotCompared {
			side.NotCompared += s.weights[cell] / total
		}
	}
	side.NotCompared = min(side.NotCompared, 1)
	return side
}

// slides reports whether a region that moved touches one that vanished behind it, and one that appeared in front.
// It is cheaper to read a body so once twice its shift times its length exceeds the square of the reach.
func (res *Result) slides(moved Region) bool {
	touches := func(centre []float64, side float64) func(Region) bool {
		return func(r Region) bool {
			offset := floats.SubTo(make([]float64, len(centre)), r.Centre, centre)
			distance := floats.Norm(offset, 2)
			inLine := side*floats.Dot(offset, moved.Shift) > distance*floats.Norm(moved.Shift, 2)/2
			return inLine && distance < floats.Norm(moved.Size, 2)/2+res.Blur
		}
	}
	arrival := floats.AddTo(make([]float64, len(moved.Centre)), moved.Centre, moved.Shift)
	return slices.ContainsFunc(res.Vanished, touches(moved.Centre, -1)) &&
		slices.ContainsFunc(res.Appeared, touches(arrival, 1))
}

// warnings says where the result is likely not what was meant.
func (c *comparison) warnings(res *Result) (warnings []*notice.Notice) {
	if share := max(res.A.NotCompared, res.B.NotCompared); share > muchNotCompared {
		warnings = append(warnings, notice.New("too-sparse", "%.0f%% of a scan is too sparse to be compared at a blur "+
			"of %.3g: a larger %v compares more of it, in less detail", 100*share, c.Blur, setting.ChangeBlur))
	}
	if k := slices.IndexFunc(res.Moved, res.slides); k >= 0 {
		warnings = append(warnings, notice.New("short-reach", "something vanished behind moved region %d, and appeared in "+
			"front of it. That may be one body that went further than a reach of %.3g can follow: try a longer %v",
			k+1, c.Reach, setting.ChangeReach))
	}
	if c.onGrid { // rain moves as a whole, and a raster's place is given
		return warnings
	}
	const advice = "If the scene has not changed so much, align the scans first, as by ICP"
	compared := 1 - res.A.NotCompared
	switch moved := res.Moved.Share(); {
	case moved > muchMoved*compared:
		var shift []string
		for _, length := range res.Moved[0].Shift {
			shift = append(shift, fmt.Sprintf("%.2g", length))
		}
		warnings = append(warnings, notice.New("not-aligned", "the scans seem not to be aligned: %.0f%% of what was "+
			"compared has moved, the largest part by (%s). "+advice, 100*moved/compared, strings.Join(shift, ", ")))
	case moved+res.Vanished.Share() > muchChanged*compared:
		warnings = append(warnings, notice.New("not-aligned", "the scans seem not to be aligned: %.0f%% of what was "+
			"compared has vanished or moved. "+advice, 100*(moved+res.Vanished.Share())/compared))
	}
	return warnings
}
