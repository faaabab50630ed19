package table

import (
	"strings"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// survey is what a first pass over all of a table finds.
type survey struct {
	rows, comments int
	columns        []tally
	last           row
	// These count the rows of empty cells since the last other, and the rows that start with a label such as Total.
	pending, totals int
}

// tally counts the cells of one column.
type tally struct {
	count       [shapes]int
	quantities  int    // of the first texts, those that are a number with a unit
	first       string // of the texts
	sheetErrors int    // of the texts, those that are a spreadsheet's error
	truths      int    // of the texts, those that are True or False
	longCodes   int    // of the numbers, those with more digits than a double keeps
	bracketed   int    // of the numbers, those in brackets that have a comma
}

func (t *tally) numbers() (n int) {
	for _, count := range t.count[unmarked:] {
		n += count
	}
	return n
}

func (t *tally) add(cell string) {
	s, _ := classify(cell)
	t.count[s]++
	const keptDigits = 15
	if s == unmarked && len(cell) > keptDigits && isCount(cell) {
		t.longCodes++
	}
	if s > words && cell[0] == '(' && strings.Contains(cell, ",") {
		t.bracketed++
	}
	if s != words {
		return
	}
	if _, isTruth := format.Truth(cell); isTruth {
		t.truths++
	}
	if t.first == "" {
		t.first = cell
	}
	if isSheetError(cell) {
		t.sheetErrors++
	} else if t.count[words] <= sampleRows && quantity.MatchString(cell) {
		t.quantities++
	}
}

// kind leans to numbers, where a mistake is an error that the user sees.
func (t *tally) kind() format.Kind {
	texts := t.count[words]
	onlyMistakes := texts > 0 && texts == t.sheetErrors || texts == 1 && isMistyped(t.first)
	switch {
	case texts > 0 && t.truths == texts && t.numbers() == 0:
		return format.Truths
	case t.bracketed > 0 && t.bracketed == t.numbers() && t.count[commaGrouped]+t.count[pointGrouped] == 0:
		return format.Quantities // these may as well be pairs, such as (3,4)
	case holdsNumbers(t.numbers(), texts-t.sheetErrors), onlyMistakes:
		return format.Numbers
	case 2*t.quantities > min(texts, sampleRows):
		return format.Quantities
	case texts > 0:
		return format.Words
	}
	return format.Empty
}

// takeSurvey checks the shape of every row and counts what the columns hold.
func takeSurvey(in *format.Input, s scanner, l layout) (*survey, error) {
	all := &survey{columns: make([]tally, l.width)}
	var labelled row // the first comment that may be a row with a label
	var gap row      // the last row of empty cells
	watch := commentWatch{layout: l, separator: s.separator}
	for s.scan() && watch.see(s.row) {
		r := s.row
		switch {
		case r.comment:
			all.comments++
			if labelled.line == 0 && mayBeLabelled(r, s.separator, l.width) {
				labelled = r
			}
		case in.Cells && l.holdsEmptyCells(r):
			all.pending++
		case r.blank():
			// Under SkipIncomplete a row at the edge may be cells without data too.
			if len(r.cells) > 0 && (all.rows > 0 || in.SkipIncomplete) {
				gap = r
			}
		case r.line < l.start: // a title or the header
		case !fits(r.cells, l.width):
			return nil, notice.New("bad-row", "line %d: %s where the table has %d (split at each %s; see %v)",
				r.line, format.Plural(len(r.cells), "cell"), l.width, separatorName(s.separator), option.Separator)
		case gap.line > 0 && in.Image:
			return nil, emptyPixels(gap)
		default:
			all.add(r)
			if in.Cells && totalLabel.MatchString(r.cells[0]) {
				all.totals++
			}
			if all.rows%sampleRows == 0 && in.Err() != nil {
				return nil, in.Err()
			}
		}
	}
	watch.see(row{})
	switch {
	case s.err != nil:
		return nil, s.err
	case watch.err != nil:
		return nil, watch.err
	case gap.line > 0 && in.Image && in.SkipIncomplete:
		return nil, emptyPixels(gap)
	case labelled.line > 0 && all.columns[0].count[words] > all.columns[0].numbers():
		return nil, notice.New("ambiguous",
			"line %d: %s may be a comment or a row: put a space after its first character, or its first cell in quotes",
			labelled.line, format.Quote(labelled.text))
	case all.rows > 1 && totalLabel.MatchString(all.last.cells[0]) && all.totals <= 1: // or it is a category
		return nil, errTotals(all.last)
	case all.rows == 0:
		return nil, format.ErrNoPoints
	}
	return all, nil
}

// add counts a row of data.
func (s *survey) add(r row) {
	s.rows += 1 + s.pending
	s.pending = 0
	r.cells = append(s.last.cells[:0], r.cells...) // the scanner reuses its own
	s.last = r
	for col := range s.columns {
		s.columns[col].add(r.cells[col])
	}
}

func emptyPixels(r row) error {
	return notice.New("missing-value", "line %d: a row of pixels is empty: delete it, or write NaN in its cells",
		r.line)
}

// mayBeLabelled reports whether a comment could be a row with a label like #ff0000.
func mayBeLabelled(r row, separator byte, width int) bool {
	if len(r.text) < 2 || r.text[1] == ' ' {
		return false
	}
	cells := cellsOfComment(r.text, separator)
	return fits(cells, width) && countNumbers(cells) > 0
}
