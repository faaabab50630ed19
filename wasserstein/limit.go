package wasserstein

import (
	"errors"
	"math"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/notice"
	"github.com/massdist/massdist/wasserstein/internal/simplex"
)

// ErrTooLarge is wrapped by the refusal of a problem that would take too long.
// Package sinkhorn approximates the answer at any size.
var ErrTooLarge = errors.New("too large for exact transport")

// limit is the most work that is admitted for a kind of problem. The work for
// n ≥ m points grows as n·m^power.
type limit struct {
	points float64 // a side, if both have as many
	power  float64
}

// limit returns what takes minutes on two cores, for the hardest of the images
// and clouds that were tried.
func (p *problem) limit() limit {
	switch {
	case p.Dim > 3: // the boxes exclude little, so a search tries most pairs
		return limit{points: 20_000, power: 1}
	case p.R != 2 || !p.Balanced() || p.partial != nil:
		return limit{points: 100_000, power: 0.75}
	}
	return limit{points: 600_000, power: 0.5}
}

// longest returns the most points that may face m.
func (l limit) longest(m int) float64 { return l.points * math.Pow(l.points/float64(m), l.power) }

const (
	// Each given point takes this much memory in the prepared problem and the result, whatever the method.
	bytesPerPoint = 200
	bytesPerAxis  = 40

	// mostSpare caps the bytes for which speed is the only reason. They hold the costs of 16,384 points a side.
	mostSpare = 2 << 30
)

// checkSize refuses what would take too long or not fit, and notes the memory that is left.
func (p *problem) checkSize() error {
	var need float64
	var points [2]int // that have weight
	for side, m := range p.measures {
		for _, w := range m.Weights() {
			if w/m.Mass() >= negligibleWeight {
				points[side]++
			}
		}
		need += float64(m.Len()) * float64(bytesPerPoint+bytesPerAxis*p.Dim)
	}
	more, fewer := max(points[0], points[1]), min(points[0], points[1])
	l := p.limit()
	alwaysPivots := p.Dim > 1 || p.partial != nil
	if alwaysPivots && float64(more) > l.longest(fewer) {
		return notice.New("too-large", "%w: %d against %d points of positive weight in %d dimensions at r = %g "+
			"is more work than the limit, that of %.0f a side",
			ErrTooLarge, points[0], points[1], p.Dim, p.R, l.points)
	}
	pivotsOnLine := !p.Balanced() && more <= shortLine
	if alwaysPivots || pivotsOnLine {
		need += float64(more+fewer) * simplex.BytesPerPoint
	}
	// The finest level gets half of what is free. The coarser ones together keep
	// no more than that, and may not have been collected.
	free := max(float64(p.budget)-need, 0)
	p.Spare = min(free/2, mostSpare)
	return memory.Check("exact transport", need, p.budget)
}
