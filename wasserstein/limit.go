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
		return limit{20_000, 1}
	case p.R != 2 || !p.exact():
		return limit{100_000, 0.75}
	}
	return limit{600_000, 0.5}
}

// longest returns the most points that may face m.
func (l limit) longest(m int) float64 { return l.points * math.Pow(l.points/float64(m), l.power) }

// mostSpare caps the bytes for which speed is the only reason. They hold the costs of 16,384 points a side.
const mostSpare = 2 << 30

// checkSize refuses what would take too long or not fit, and notes the memory that is left.
func (p *problem) checkSize() error {
	var need float64
	var points [2]int
	for side, m := range p.measures {
		for _, w := range m.Weights() {
			if w/m.Mass() >= negligible {
				points[side]++
			}
		}
		need += float64(m.Len()) * float64(200+40*p.Dim)
	}
	n, m := max(points[0], points[1]), min(points[0], points[1])
	if l := p.limit(); p.Dim > 1 && float64(n) > l.longest(m) {
		return notice.New("too-large", "%w: %d against %d points of positive weight in %d dimensions at r = %g "+
			"is more work than the limit, that of %.0f a side",
			ErrTooLarge, points[0], points[1], p.Dim, p.R, l.points)
	}
	if p.Dim > 1 || !p.exact() && n <= shortLine {
		need += float64(n+m) * simplex.BytesPerPoint
	}
	// The coarser levels together keep no more than the finest, and may not have been collected.
	p.Spare = min(max(float64(p.budget)-need, 0)/2, mostSpare)
	return memory.Check("exact transport", need, p.budget)
}
