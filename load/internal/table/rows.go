package table

import (
	"errors"
	"fmt"
	"math"

	"github.com/massdist/massdist/load/internal/format"
)

// readRows is the table's Read. Under SkipIncomplete an empty cell is NaN.
func (t *table) readRows(picks []int, put func([]float64) error) error {
	n, s := t.notationOf(picks), t.scanner
	t.noteNotation(n, picks)
	row, above := make([]float64, len(picks)), make([]addends, len(picks))
	for first := true; s.scan(); {
		if s.row.line < t.start || s.row.comment || s.row.blank() {
			continue
		}
		for slot, col := range picks {
			v, err := n.parse(s.row.cells[col])
			if err != nil && t.in.SkipIncomplete && errors.Is(err, errMissing) {
				v = math.NaN()
			} else if err != nil {
				return t.cellError(s.row, col, first, err)
			}
			row[slot] = v
		}
		if s.row.line == t.all.last.line {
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
		first = false
	}
	return s.err
}

// cellError says what is wrong with a cell, and which option gets past it.
func (t *table) cellError(r row, col int, first bool, cause error) error {
	subject, advice := format.Quote(r.cells[col]), ""
	if r.cells[col] == "" {
		subject = "an empty cell"
	}
	switch bad := errors.Is(cause, errNotNumber) || errors.Is(cause, errSheet); {
	case errors.Is(cause, errMissing) && t.in.Image:
		advice = ": let such cells weigh nothing with Options.SkipIncomplete"
	case errors.Is(cause, errMissing):
		advice = ": drop such rows with Options.SkipIncomplete, or choose others with Options.Columns"
	case errors.Is(cause, errNotNumber) && first && countNumbers(r.cells) == 0 && t.in.Header != "yes":
		advice = `: correct it or, if the line holds the names of the columns, set Options.Header = "yes"`
	case bad && !t.in.Image:
		advice = ": correct it, or choose other columns with Options.Columns"
	}
	return fmt.Errorf("line %d, %s: %s %w%s", r.line, t.Cite(col), subject, cause, advice)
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
	switch count := t.shapesOf(cols); {
	case t.in.Decimal != 0:
		return
	case n.decimal == ',':
		t.in.Note("decimal comma")
	case t.scanner.separator == ';' && count[pointOrGroup] > 0 && count[point]+count[pointGrouped] == 0:
		t.in.Note("the point in numbers like 1.234 taken as a decimal mark (see Options.Decimal)")
	}
	if n.groups {
		t.in.Note("digits grouped in thousands")
	}
}
