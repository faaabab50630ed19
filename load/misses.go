package load

import (
	"slices"

	"github.com/massdist/massdist/internal/colname"
	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
)

// fewestMisses is how many points of a scan that is not organised must lie at the origin to be suspect.
const fewestMisses = 10

// checkMisses looks at a scan's points that lie at the origin, where many sensors put a ray that hit nothing.
func (c *cloud) checkMisses(t *format.Table) {
	dim := len(c.Columns)
	inSpace := dim >= 3 && (t.Names == nil || hasAll(c.Columns[:3], "x", "y", "z"))
	if !t.Scan || !inSpace || c.opt.Rescale == ScaleUnit {
		return
	}
	isMiss := func(i int) bool { return [3]float64(c.coords[i*dim:]) == [3]float64{} }
	misses := 0
	for i := range c.points {
		if isMiss(i) {
			misses++
		}
	}
	switch {
	case misses == 0 || misses == c.points:
	case c.opt.SkipEmpty:
		c.dropPoints(isMiss)
		c.note("left out %s at the origin", format.Plural(misses, "point"))
	case t.Organised && misses > 1: // two pixels cannot see one place
		c.dropPoints(isMiss)
		c.warn("misses", "left out %d points at the origin, which in an organised scan are pixels that saw nothing: "+
			"confirm that with %v", misses, option.SkipEmpty)
	case misses >= fewestMisses:
		c.warn("misses", "%d points lie at the origin, where many sensors put a ray that hit nothing: "+
			"leave them out with %v", misses, option.SkipEmpty)
	}
}

// dropPoints leaves some out.
func (c *cloud) dropPoints(drop func(i int) bool) {
	if c.Rows == nil {
		c.Rows = upTo(c.points + 1)[1:]
	}
	dim, kept := len(c.Columns), 0
	for i := range c.points {
		if drop(i) {
			continue
		}
		copy(c.coords[kept*dim:], c.coords[i*dim:][:dim])
		c.Rows[kept] = c.Rows[i]
		if c.weights != nil {
			c.weights[kept] = c.weights[i]
		}
		kept++
	}
	c.Skipped += c.points - kept
	c.points, c.coords, c.Rows = kept, c.coords[:kept*dim], c.Rows[:kept]
	if c.weights != nil {
		c.weights = c.weights[:kept]
	}
}

// warnOfUnusedWeight tells of a scan that has a weight, when each of its points weighs the same.
func (c *cloud) warnOfUnusedWeight(t *format.Table, used []int) {
	if !t.Scan || c.Weight != "" {
		return
	}
	for col, name := range t.Names {
		if colname.Among(name, "weight weights mass") && !slices.Contains(used, col) {
			c.warn("maybe-weight", "the points have a property %s, but each weighs the same: set %v to use it",
				format.Quote(name), option.Weight.To(name))
			return
		}
	}
}
