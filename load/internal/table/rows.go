package table

import (
	"fmt"
	"math"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// readRows is the table's Read. Under SkipIncomplete an empty cell is NaN.
func (t *table) readRows(picks []int, put func([]float64) error) error {
	n := t.notationOf(picks)
	t.noteNotation(n, picks)
	s := t.scanner
	row := make([]float64, len(picks))
	above := make([]columnSum, len(picks))
	seen := 0
	for s.scan() {
		if !t.isDataRow(s.row) {
			continue
		}
		seen++
		if t.Wanted == nil || t.Wanted[seen-1] {
			if err := t.parseRow(row, s.row, picks, n, seen == 1); err != nil {
				return err
			}
		}
		if s.row.line == t.all.last.line && t.Wanted == nil {
			if err := t.checkTotal(picks, above, row); err != nil {
				return err
			}
		}
		for slot, v := range row {
			above[slot].add(v)
		}
		if err := put(row); err != nil {
			return fmt.Errorf("line %d, %w", s.row.line, err)
		}
	}
	return s.err
}

// parseRow sets dst to the picked cells of a row, which may be the first.
func (t *table) parseRow(dst []float64, r row, picks []int, n notation, first bool) error {
	for slot, col := range picks {
		v, fault := n.parse(r.cells[col])
		switch {
		case fault == nil:
		case fault == errMissing && t.in.SkipIncomplete:
			v = math.NaN()
		case fault == errNotNumber && t.Text.Kinds[col] == format.Truths:
			v, _ = format.Truth(r.cells[col])
		default:
			return t.cellError(r, col, first, fault)
		}
		dst[slot] = v
	}
	return nil
}

// cellError says what is wrong with a cell, and which option gets past it.
func (t *table) cellError(r row, col int, first bool, cause *notice.Notice) error {
	subject := format.Quote(r.cells[col])
	if r.cells[col] == "" {
		subject = "an empty cell"
	}
	err := notice.New(cause.Code, "line %d, %s: %s %w", r.line, t.Cite(col), subject, cause)
	mayBeHeader := first && countNumbers(r.cells) == 0 && t.in.Header != "yes"
	switch {
	case cause == errMissing && t.in.Image:
		return notice.New(err.Code, "%w: let such cells weigh nothing with %v", err, option.SkipIncomplete)
	case cause == errMissing:
		return notice.New(err.Code, "%w: drop such rows with %v, or choose others with %v",
			err, option.SkipIncomplete, option.Columns)
	case cause == errNotNumber && mayBeHeader:
		return notice.New(err.Code, "%w: correct it or, if the line holds the names of the columns, set %v",
			err, option.Header.To("yes"))
	case (cause == errNotNumber || cause == errSheet) && !t.in.Image:
		return notice.New(err.Code, "%w: correct it, or choose other columns with %v", err, option.Columns)
	}
	return err
}

// shapesOf counts the cells of some columns.
func (t *table) shapesOf(cols []int) (count [shapes]int) {
	for _, col := range cols {
		for s, n := range t.all.columns[col].count {
			count[s] += n
		}
	}
	return count
}

// notationOf settles the decimal mark by some columns.
func (t *table) notationOf(cols []int) notation {
	if t.in.Decimal != 0 {
		return notation{decimal: t.in.Decimal, groups: true}
	}
	return findNotation(t.shapesOf(cols))
}

func (t *table) noteNotation(n notation, cols []int) {
	count := t.shapesOf(cols)
	switch {
	case t.in.Decimal != 0:
		return
	case n.decimal == ',':
		t.in.Note("decimal comma")
	case t.scanner.separator == ';' && count[pointOrGroup] > 0 && count[point]+count[pointGrouped] == 0:
		t.in.Note("the point in numbers like 1.234 taken as a decimal mark (see %v)", option.Decimal)
	}
	if n.groups {
		t.in.Note("digits grouped in thousands")
	}
}
