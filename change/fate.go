package change

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

const (
	// A cell has vanished or appeared if it keeps under leastMatched of its mass,
	// and has moved if it shifts by over leastShift blurs.
	leastMatched, leastShift = 0.5, 1.5
	// sparseScale is the Gaussian's, in blurs, under which a place counts as sparse if most of a scan there is.
	sparseScale = 4
	// leastOverlap is the share of the smaller scan that must find a partner.
	leastOverlap = 0.02
)

// match solves the partial transport between the cells, and gives each its matched share and its shift.
// It sets c.matched if it has a result.
func (c *comparison) match(ctx context.Context) error {
	totals := [2]float64{floats.Sum(c.scans[0].weights), floats.Sum(c.scans[1].weights)}
	var clouds [2]*measure.Measure
	for k, s := range c.scans {
		var err error
		if clouds[k], err = s.measure(1 / (totals[0]/2 + totals[1]/2)); err != nil {
			return err
		}
	}
	// A unit that moves pays for the plan's entropy too, which is about the log of the number of cells.
	// The price makes up for that, so that mass does move as far as the reach.
	entropy := math.Log(float64(max(clouds[0].Len(), clouds[1].Len())))
	p := massdist.Problem{Partial: true, Blur: c.Blur, Reach: math.Hypot(c.Reach, c.Blur*math.Sqrt(entropy))}
	res, outcome := massdist.Transport(ctx, clouds[0], clouds[1], p, &c.Settings)
	if res == nil {
		return outcome
	}
	defer res.Close()
	if overlap := res.Mass / min(clouds[0].Mass(), clouds[1].Mass()); overlap < leastOverlap && !c.onGrid {
		return notice.New("no-overlap", "the scans do not overlap: only %.2g%% of the smaller lies within the reach, "+
			"%.3g, of the other. Bring them into one frame and unit first, or raise %v",
			100*overlap, c.Reach, setting.ChangeReach)
	}
	plans, sides := [2]*massdist.Plan{res.Plan, res.Plan.Transpose()}, [2]massdist.Side{res.A, res.B}
	for k, s := range c.scans {
		var err error
		if s.shifts, err = plans[k].Map(ctx); err != nil {
			return err
		}
		floats.Sub(s.shifts, clouds[k].Coords())
		s.matched = make([]float64, s.cells.N)
		for cell, weight := range clouds[k].Weights() {
			if weight > 0 {
				s.matched[cell] = min(sides[k].Marginal[cell]/weight, 1)
			}
		}
	}
	c.matched = true
	return outcome
}

// shift returns where a cell's matched mass lies in the other scan, from the cell.
func (s *scan) shift(cell int) []float64 { return s.shifts[cell*s.cells.Dim:][:s.cells.Dim] }

// judge gives each cell of a scan the fate that it seems to have by itself.
func (c *comparison) judge(ctx context.Context, s *scan) error {
	own, err := c.logSmooth(ctx, s, s, s.weights, densityScale)
	if err != nil {
		return err
	}
	others, err := c.logSmooth(ctx, s.other, s, s.other.weights, densityScale)
	if err != nil {
		return err
	}
	lost := Vanished
	if s == c.scans[1] {
		lost = Appeared
	}
	s.uncovered, s.fates = make([]float64, s.cells.N), make([]Fate, s.cells.N)
	for k := range s.fates {
		s.uncovered[k] = -math.Expm1(min(others[k]-own[k], 0))
		if s.matched[k] < leastMatched {
			s.fates[k] = lost
		} else if floats.Norm(s.shift(k), 2) > leastShift*c.Blur {
			s.fates[k] = Moved
		}
	}
	if c.onGrid {
		return nil
	}
	if err := c.leaveOutSparse(ctx, s, s); err != nil {
		return err
	}
	return c.leaveOutSparse(ctx, s.other, s)
}

// leaveOutSparse marks the cells of s as not compared around which most of a scan is sparse.
// Where that scan has nothing nearby, its nearest cells decide.
func (c *comparison) leaveOutSparse(ctx context.Context, scanned, s *scan) error {
	var logs [2][]float64 // of the sparse weight, and of the rest
	for k, wanted := range []bool{true, false} {
		weights := make([]float64, scanned.cells.N)
		for cell, sparse := range scanned.sparse {
			if sparse == wanted {
				weights[cell] = scanned.counts[cell]
				if !scanned.masses {
					weights[cell] = scanned.weights[cell]
				}
			}
		}
		var err error
		if logs[k], err = c.logSmooth(ctx, scanned, s, weights, sparseScale); err != nil {
			return err
		}
	}
	for cell := range s.fates {
		if logs[0][cell] > logs[1][cell] {
			s.fates[cell] = NotCompared
		}
	}
	return nil
}
