package marginal

import (
	"fmt"
	"math"
	"slices"

	"github.com/massdist/massdist/drift/internal/column"
	"github.com/massdist/massdist/internal/robust"
)

// Change is the figure in which a column differs most plainly.
type Change struct {
	What     string // such as "median", or `share of "west"`
	From, To float64
	IsShare  bool
}

// plainly is the part of the strongest evidence that a shift or a spread needs, to be named in its place.
// People read those more easily than the share of some range.
const plainly = 0.5

// Change describes the column, whether or not it has drifted.
func (r *Result) Change() Change {
	w := r.witness
	strongest, _ := w.strongestSpan(r.counts, make([]int, len(w.sizes)+1))
	hasNumbers := len(r.pair.Reference.Numbers) > 0 && len(r.pair.Batch.Numbers) > 0
	if hasNumbers {
		median := r.compare("median", func(sorted []float64) float64 { return robust.Quantile(sorted, 0.5) })
		if strongest == nil || r.explains(w.location, median) || r.movesMostRows(strongest, median) {
			return median
		}
		width := r.compare("width of the middle 80%", func(sorted []float64) float64 {
			return min(robust.Quantile(sorted, 0.9)-robust.Quantile(sorted, 0.1), math.MaxFloat64)
		})
		if r.explains(w.spread, width) {
			return width
		}
	}
	switch {
	case strongest == nil: // all cells are in one bin
		return r.share(r.largestBin(), r.largestBin()+1)
	case r.emptyCellsExplain():
		return r.share(w.emptyBin(), w.emptyBin()+1)
	case r.pair.Kind == column.Truths && strongest.lo < len(w.labels):
		return r.shareOfTrue(strongest)
	}
	return r.share(strongest.lo, strongest.hi)
}

// movesMostRows reports whether over half of the rows have crossed an edge. The median then shows how far they went.
func (r *Result) movesMostRows(s *span, median Change) bool {
	crossed := r.share(s.lo, s.hi)
	return s.lo == 0 && s.hi > 1 && math.Abs(crossed.To-crossed.From) > 0.5 && median.From != median.To
}

// emptyCellsExplain reports whether they have much of the evidence. They then change the shares of all else.
func (r *Result) emptyCellsExplain() bool {
	w := r.witness
	last := w.spans[len(w.spans)-1]
	if last.lo != w.emptyBin() {
		return false
	}
	evidence := w.surprise(last.size, int(r.counts[last.lo])) - last.baseline
	return evidence > plainly*r.Evidence
}

func (r *Result) largestBin() (largest int) {
	for bin, size := range r.witness.sizes {
		if size > r.witness.sizes[largest] {
			largest = bin
		}
	}
	return largest
}

func (r *Result) compare(what string, of func(sorted []float64) float64) Change {
	return Change{What: what, From: of(r.pair.Reference.Sorted()), To: of(r.pair.Batch.Sorted())}
}

func (r *Result) countsAreOfBatch() bool {
	return len(r.pair.Batch.Level) <= len(r.pair.Reference.Level)
}

// explains reports whether a score has much of the evidence, and a figure has moved in its direction.
func (r *Result) explains(s *score, c Change) bool {
	if s == nil || c.From == c.To || s.evidence(r.counts) < plainly*r.Evidence {
		return false
	}
	rose := s.sum(r.counts) > 0 == r.countsAreOfBatch()
	return rose == (c.To > c.From)
}

// shareOfTrue speaks of True where True and False have changed alike.
func (r *Result) shareOfTrue(strongest *span) Change {
	for bin, label := range r.witness.labels {
		if label == column.True && r.witness.sizes[r.witness.emptyBin()] == 0 {
			return r.share(bin, bin+1)
		}
	}
	return r.share(strongest.lo, strongest.hi)
}

// share compares the shares of the rows in the bins lo to hi − 1.
func (r *Result) share(lo, hi int) Change {
	w := r.witness
	// Of the two sides of an edge, the smaller is the one to speak of.
	isLowerSide := w.ordered && lo == 0 && 1 < hi && hi < w.emptyBin()
	if isLowerSide && 2*total(w.sizes[:hi]) > w.pool {
		lo, hi = hi, w.emptyBin()
	}
	inSample := total(r.counts[lo:hi])
	c := Change{What: "share " + w.name(lo, hi, r.pair), IsShare: true}
	c.From = float64(total(w.sizes[lo:hi])-inSample) / float64(w.pool-w.sample)
	c.To = float64(inSample) / float64(w.sample)
	if !r.countsAreOfBatch() {
		c.From, c.To = c.To, c.From
	}
	return c
}

func total[T int | int32](counts []T) (sum int) {
	for _, count := range counts {
		sum += int(count)
	}
	return sum
}

// name words the bins lo to hi − 1, to follow "share".
func (b *binning) name(lo, hi int, pair Pair) string {
	switch {
	case lo == b.emptyBin():
		return "of empty cells"
	case !b.ordered && lo == len(b.labels):
		return "of rare values"
	case pair.Kind == column.Truths:
		return "of " + b.labels[lo]
	case !b.ordered:
		return fmt.Sprintf("of %.40q", b.labels[lo])
	case b.isOneValue(lo, hi, pair):
		return "at " + column.Figure(b.tops[lo])
	case lo == 0:
		return "up to " + column.Figure(b.tops[hi-1])
	case hi == b.emptyBin():
		return "above " + column.Figure(b.tops[lo-1])
	}
	return fmt.Sprintf("above %s and up to %s", column.Figure(b.tops[lo-1]), column.Figure(b.tops[hi-1]))
}

// isOneValue reports whether all cells of some ordered bins are equal.
func (b *binning) isOneValue(lo, hi int, pair Pair) bool {
	atTop := 0
	for _, side := range []*column.Profile{pair.Reference, pair.Batch} {
		if level, found := slices.BinarySearch(side.Numbers, b.tops[hi-1]); found {
			atTop += side.Count(level)
		}
	}
	return atTop == total(b.sizes[lo:hi])
}
