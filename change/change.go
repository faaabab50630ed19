// Package change says what vanished, appeared and moved between two scans of one scene, or two rasters.
//
// It takes four steps:
//
//  1. Each scan is merged into cells of one blur. A cell weighs the area that it covers, so that it does not matter
//     where the scanner stood (scan.go).
//  2. Where the two differ, partial transport matches them, over no more than the reach (match.go).
//  3. A cell that keeps under half its mass has vanished, or on the other side appeared. One that shifts by over
//     one and a half blurs has moved. One in a part that either scan samples too sparsely is not compared (fate.go).
//  4. Neighbouring cells of one fate make a region. Only regions that stand clear of the noise are listed (region.go).
//
// The scans must be aligned. What one scan could not see counts as a change.
package change

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// Options say what counts as a change. The zero value suits most scans.
type Options struct {
	// Blur is the finest detail that is compared. By default it holds about eight points of the sparser scan,
	// or is one cell of a raster.
	Blur float64
	// Reach is the furthest that anything is taken to have moved. Beyond it, a thing has vanished and another appeared.
	// By default it is ten blurs.
	Reach float64
	// Masses says that the weights are masses, as a raster's are. Otherwise they are ignored, and the points only
	// sample a surface.
	Masses bool
}

// Result is what changed from A to B.
type Result struct {
	// Vanished, Appeared and Moved list the regions, largest first.
	Vanished, Appeared, Moved Regions
	// A and B tell the fate of each point.
	A, B Side

	Blur, Reach float64 // with their defaults
	Warnings    []*notice.Notice
}

// Region is a connected part of a scan, with one fate.
type Region struct {
	Centre []float64 // of its mass: in B if it has appeared, and otherwise in A
	Size   []float64 // of its box, on each axis
	Shift  []float64 // from A to B; nil unless it has moved
	Points int
	Share  float64 // of its scan's area or mass
}

// Regions are those of one fate.
type Regions []Region

// Share returns their share of the scan together.
func (all Regions) Share() (share float64) {
	for _, r := range all {
		share += r.Share
	}
	return share
}

// Side has the result for each point of one scan, in the scan's order.
type Side struct {
	Fate []Fate
	// Region is the number, from 1, of each point's region among those of its fate. It is 0 for a point in none.
	Region []int32
	// Matched is the share of each point's mass that has a partner in the other scan.
	Matched []float64
	// Shift is how far each point's matched mass moved from A to B, row-major.
	Shift []float64
	// NotCompared is the share of the scan whose fate is that.
	NotCompared float64
}

// Fate is what became of a point.
type Fate uint8

// The fates. A point of B that has Moved lies where a region of A went.
const (
	Unchanged Fate = iota
	Vanished
	Appeared
	Moved
	NotCompared
)

// String returns a fate in lower case, such as "not compared".
func (f Fate) String() string {
	return [...]string{"unchanged", "vanished", "appeared", "moved", "not compared", "unknown"}[min(f, NotCompared+1)]
}

const (
	// defaultReach is in blurs. At 15, chains of small shifts along the ground passed for moves on a real scan.
	defaultReach = 10
	// defaultTol leaves each cell's matched share within a percent or so, which is far finer than its noise.
	defaultTol = 1e-3
)

// Compare finds what changed from a to b, which have one to three dimensions.
//
// The settings are those of the transport, but their Tol is 1e-3 by default. If that is not met, Compare returns
// the result with an error that wraps [massdist.ErrNotConverged].
func Compare(ctx context.Context, a, b *measure.Measure, o Options, settings *massdist.Settings) (*Result, error) {
	c, err := newComparison(ctx, a, b, o, settings)
	if err != nil {
		return nil, err
	}
	if err := c.eachScan(ctx, c.sort); err != nil {
		return nil, err
	}
	if err := c.chooseLengths(); err != nil {
		return nil, err
	}
	if err := c.eachScan(ctx, c.weigh); err != nil {
		return nil, err
	}
	if err := c.checkOverlap(ctx); err != nil {
		return nil, err
	}
	for _, step := range []scanStep{c.overlay, c.findDiffering, c.findDoubted} {
		if err := c.eachScan(ctx, step); err != nil {
			return nil, err
		}
	}
	outcome := c.match(ctx)
	if outcome != nil && !errors.Is(outcome, massdist.ErrNotConverged) {
		return nil, outcome
	}
	for _, s := range c.scans {
		c.judge(s)
	}
	res, err := c.result(ctx)
	if err != nil {
		return nil, err
	}
	return res, outcome
}

// comparison is the work on two scans.
type comparison struct {
	Options
	massdist.Settings
	scans  [2]*scan
	onGrid bool // the scans are rasters, whose masses have no noise from sampling
}

func newComparison(
	ctx context.Context, a, b *measure.Measure, o Options, settings *massdist.Settings,
) (*comparison, error) {
	if err := job.Context(ctx); err != nil {
		return nil, err
	}
	if _, _, err := job.Pair(a, b); err != nil {
		return nil, err
	}
	if a.Dim() > mostAxes {
		return nil, notice.New("bad-setting", "changes are found in up to three dimensions, and the points have %d: "+
			"choose those of their places with %v", a.Dim(), setting.Columns)
	}
	for name, length := range map[notice.Setting]float64{setting.ChangeBlur: o.Blur, setting.ChangeReach: o.Reach} {
		if !(length >= 0) || math.IsInf(length, 1) {
			return nil, notice.New("bad-problem", "%v is %g, not a positive, finite number", name, length)
		}
	}
	c := &comparison{Options: o, Settings: *cmp.Or(settings, &massdist.Settings{})}
	c.Tol = cmp.Or(c.Tol, defaultTol)
	options, err := job.Options{Threads: c.Threads, MaxMemory: c.MaxMemory}.Check()
	if err != nil {
		return nil, err
	}
	if options, err = options.Spend("the comparison", need.Change(a.Dim(), a.Len()+b.Len())); err != nil {
		return nil, err
	}
	c.Threads, c.MaxMemory = options.Threads, options.MaxMemory
	c.scans = [2]*scan{{input: a, masses: o.Masses}, {input: b, masses: o.Masses}}
	c.scans[0].other, c.scans[1].other = c.scans[1], c.scans[0]
	return c, nil
}

// scanStep is a step of the work on one scan. It may read what the steps before it found on both.
type scanStep func(ctx context.Context, s *scan) error

// eachScan works on both scans side by side.
func (c *comparison) eachScan(ctx context.Context, step scanStep) error {
	return par.For(ctx, c.Threads, len(c.scans), func(_, k int) error { return step(ctx, c.scans[k]) })
}
