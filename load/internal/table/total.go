package table

import (
	"math"
	"regexp"
	"slices"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/notice"
)

var (
	// totalLabel is enough to refuse a last row.
	totalLabel = regexp.MustCompile(`(?i)^(?:(?:grand )?totals?|sum|summe|gesamt):?$`)
	// totalHint counts as evidence, where the row also sums the others.
	totalHint = regexp.MustCompile(`(?i)tota|sum|somm|gesamt|\ball\b|итог|всего|合計|合计|总计|합계|Σ`)
)

func errTotals(r row) error {
	return notice.New("maybe-totals",
		"line %d: %s looks like a row of totals: delete it or, if it is a point, move it up",
		r.line, format.Quote(r.text))
}

// columnSum sums a column above the last row.
type columnSum struct {
	sum, largest float64
	count        int // of the terms that are not 0
}

func (a *columnSum) add(v float64) {
	if size := math.Abs(v); size > 0 { // so not NaN either
		a.sum += v
		a.count++
		if size > a.largest {
			a.largest = size
		}
	}
}

// evidence reports whether total is the sum, and how little chance explains that:
// one for each addition, where the total stands out from what it adds up.
func (a columnSum) evidence(total, step float64) (int, bool) {
	// A sheet adds the numbers before it rounds them to a step for show.
	shown := min(step*(1+math.Sqrt(float64(a.count))), 0.01*math.Abs(total))
	slack := shown + 1e-9*a.largest*float64(a.count)
	switch {
	case !(math.Abs(total-a.sum) <= slack):
		return 0, false
	case math.Abs(total) > a.largest+slack:
		return a.count - 1, true
	case total != 0 && a.count > 1:
		return 1, true
	}
	return 0, true
}

// checkTotal refuses a last row that is the sum of the others, and warns where
// that could be chance, as it is for the corners of a square.
func (t *table) checkTotal(picks []int, above []columnSum, last []float64) error {
	// A label, or a gap in place of one, sets the row apart.
	labelled := false
	for col, cell := range t.all.last.cells[:t.Width] {
		if !isNumber(cell) && t.Text.Kinds[col] != format.Empty && !slices.Contains(picks, col) {
			labelled = true
		}
	}
	const someColumns = 6   // the evidence for a warning where other columns are no sums, but perhaps means
	likely, certain := 3, 5 // the evidence for a warning, and for an error
	if labelled {
		likely, certain = 2, 2
	} else if t.in.Image {
		return nil
	}
	evidence := 0
	everyColumn := true
	for slot, a := range above {
		n, sums := a.evidence(last[slot], t.top.rounding(t.start, picks[slot:slot+1]).Step)
		if !sums && !labelled {
			return nil
		}
		evidence += n
		everyColumn = everyColumn && sums
	}
	if evidence > 0 && totalHint.MatchString(t.all.last.text) {
		evidence++
	}
	r := t.all.last
	switch {
	case everyColumn && evidence >= certain:
		return errTotals(r)
	case everyColumn && evidence >= likely, evidence >= someColumns:
		t.in.Warn("maybe-totals",
			"line %d, %s, was taken as a point, but sums the rows above it: delete it if it is a row of totals",
			r.line, format.Quote(r.text))
	}
	return nil
}
