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
	// A cell differs if over mostlyUncovered of it is uncovered, and if a Gaussian of sparseScale around it holds
	// fewestDiffering such points. The thinnest region that could be listed has more.
	mostlyUncovered, fewestDiffering = 0.5, 8
	// spareReach is how many blurs beyond the reach of a differing cell the transport still covers.
	spareReach = 3
	// leastOverlap is the share of at least one scan that must lie within the reach of the other.
	leastOverlap = 0.02
)

// within returns the cells of s that lie within about a distance of any cell of a scan that has a positive amount.
func (c *comparison) within(ctx context.Context, from, s *scan, amounts []float64, distance float64) ([]bool, error) {
	logs, err := c.logSmooth(ctx, from, s, amounts, 1)
	near := make([]bool, s.cells.N)
	blurs := distance / c.Blur
	for k, log := range logs {
		near[k] = log > -blurs*blurs
	}
	return near, err
}

// checkOverlap refuses scans that lie apart. Rasters may do so, as where the rain has stopped here and begun there.
func (c *comparison) checkOverlap(ctx context.Context) error {
	if c.onGrid {
		return nil
	}
	for _, s := range c.scans {
		near, err := c.within(ctx, s.other, s, s.other.counts, c.Reach)
		if err != nil {
			return err
		}
		var overlap float64
		for k, weight := range s.weights {
			if near[k] {
				overlap += weight
			}
		}
		if overlap >= leastOverlap*floats.Sum(s.weights) {
			return nil
		}
	}
	return notice.New("no-overlap", "the scans do not overlap: under %g%% of each lies within the reach, %.3g, of the "+
		"other. Bring them into one frame and unit first, or raise %v", 100*leastOverlap, c.Reach, setting.ChangeReach)
}

// findDiffering marks, by a 1, the cells at which a scan clearly differs from the other.
func (c *comparison) findDiffering(ctx context.Context, s *scan) error {
	s.differing = make([]float64, s.cells.N)
	points := make([]float64, s.cells.N)
	for k, uncovered := range s.uncovered {
		if c.onGrid && uncovered > leastUncovered {
			s.differing[k] = 1
		} else if uncovered > mostlyUncovered && s.fates[k] != NotCompared {
			points[k] = s.counts[k]
		}
	}
	if c.onGrid {
		return nil
	}
	logs, err := c.logSmooth(ctx, s, s, points, sparseScale)
	for k, log := range logs {
		if points[k] > 0 && log > math.Log(fewestDiffering) {
			s.differing[k] = 1
		}
	}
	return err
}

// findDoubted lists the cells of a scan that a differing cell of either could reach. Only those are transported.
// The others lie where the scans agree. Leaving them out saves most of the time, and keeps the small errors of their
// weights from adding up to a flow across the whole scene.
func (c *comparison) findDoubted(ctx context.Context, s *scan) error {
	var near [2][]bool
	for k, from := range c.scans {
		var err error
		if near[k], err = c.within(ctx, from, s, from.differing, c.Reach+spareReach*c.Blur); err != nil {
			return err
		}
	}
	s.matched, s.shifts = make([]float64, s.cells.N), make([]float64, s.cells.N*s.cells.Dim)
	for k := range s.matched {
		if near[0][k] || near[1][k] {
			s.doubted = append(s.doubted, k)
		} else {
			s.matched[k] = 1 - s.uncovered[k]
		}
	}
	return nil
}

// doubtedCloud returns the doubted cells, with their weights divided by a unit.
func (s *scan) doubtedCloud(unit float64) (*measure.Measure, error) {
	var coords, weights []float64
	for _, k := range s.doubted {
		weights = append(weights, s.weights[k]/unit)
		for a := range s.cells.Dim {
			coords = append(coords, s.cells.Axis(a)[k])
		}
	}
	return measure.New(s.cells.Dim, coords, weights)
}

// match solves the partial transport between the doubted cells, and gives each its matched share and its shift.
// They have those too if the error wraps massdist.ErrNotConverged.
func (c *comparison) match(ctx context.Context) (err error) {
	var meanMass float64
	for _, s := range c.scans {
		if len(s.doubted) == 0 { // so nothing has a partner
			return nil
		}
		for _, k := range s.doubted {
			meanMass += s.weights[k] / 2
		}
	}
	var clouds [2]*measure.Measure
	for k, s := range c.scans {
		if clouds[k], err = s.doubtedCloud(meanMass); err != nil {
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
	plans, sides := [2]*massdist.Plan{res.Plan, res.Plan.Transpose()}, [2]massdist.Side{res.A, res.B}
	for k, s := range c.scans {
		destinations, err := plans[k].Map(ctx)
		if err != nil {
			return err
		}
		for i, cell := range s.doubted {
			floats.SubTo(s.shift(cell), destinations[i*s.cells.Dim:][:s.cells.Dim], clouds[k].Point(i))
			if weight := clouds[k].Weights()[i]; weight > 0 {
				s.matched[cell] = min(sides[k].Marginal[i]/weight, 1)
			}
		}
	}
	return outcome
}
