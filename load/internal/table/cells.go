package table

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/massdist/massdist/load/internal/format"
)

// readCells is the table's Text.Cells.
func (t *table) readCells(picks []int, put func(texts []string, numbers []float64) error) error {
	isNumeric := func(col int) bool { return t.Text.Kinds[col] == format.Numbers }
	numeric := slices.DeleteFunc(slices.Clone(picks), func(col int) bool { return !isNumeric(col) })
	n := t.notationOf(numeric)
	n.plain = n.plain && len(numeric) == len(picks)
	if t.in.Cells { // otherwise the reading of the coordinates tells it
		t.noteNotation(n, numeric)
	}
	texts, numbers := make([]string, len(picks)), make([]float64, len(picks))
	s := t.scanner
	for s.scan() {
		if t.in.Cells && t.layout.holdsEmptyCells(s.row) && s.row.line < t.all.last.line {
			s.row.cells = make([]string, t.Width)
		} else if !t.isDataRow(s.row) {
			continue
		}
		for slot, col := range picks {
			cell := s.row.cells[col]
			v, fault := n.parse(cell)
			unsureOfMark := fault == errAmbiguous || fault == errOtherMark
			switch {
			case unsureOfMark && isNumeric(col) && t.in.Cells:
				return t.cellError(s.row, col, false, fault)
			case fault != nil:
				v = math.NaN()
			}
			texts[slot], numbers[slot] = cell, v
		}
		if err := put(texts, numbers); err != nil {
			return fmt.Errorf("line %d, %w", s.row.line, err)
		}
	}
	return s.err
}

// Filled returns a cell, or "" if it only says that it has no value, as NA and NaN do.
func Filled(cell string) string {
	if s, word := classify(cell); s == missing || s == unmarked && strings.EqualFold(word, "nan") {
		return ""
	}
	return cell
}

func (t *table) isDataRow(r row) bool { return r.line >= t.start && !r.comment && !r.blank() }

// holdsEmptyCells reports whether a blank row has a place for each cell. Where cells are wanted as they are,
// that is a row like any other, unless no other follows it.
func (l layout) holdsEmptyCells(r row) bool {
	return r.line >= l.start && r.blank() && (len(r.cells) >= l.width || l.width == 1)
}

// warnOfEmptyEnd tells of more empty rows at the end than a spreadsheet or an editor leaves by accident.
func (t *table) warnOfEmptyEnd() {
	const few, noticeable = 3, 0.01
	if empty := t.all.pending; empty > few && float64(empty) > noticeable*float64(t.all.rows) {
		t.in.Warn("empty-rows", "left out %d rows of empty cells at the end: write NA in them if they are data", empty)
	}
}

// layoutOfWords is that of a table without any number. Nothing there tells names from data, so
// the first row is the header, unless the option says no.
func (t *sample) layoutOfWords(header string) layout {
	first := t.rows[0]
	if header == "no" {
		return layout{start: first.line, width: t.width}
	}
	return layout{start: first.line + 1, width: t.width, names: first.cells}
}

// evenSeparator returns the separator that splits the first lines into equally many cells, or 0.
// It serves tables of words, whose lines have no numbers to be set apart.
func evenSeparator(text string) byte {
	const lines = 20
	for _, separator := range []byte{'\t', ';', '|'} {
		s := scanner{rest: text, separator: separator}
		var widths []int
		for len(widths) < lines && s.scan() {
			if !s.row.comment && !s.row.blank() {
				widths = append(widths, len(s.row.cells))
			}
		}
		even := len(widths) > 1 && slices.Min(widths) == slices.Max(widths)
		if s.err == nil && even && widths[0] > 1 && !slices.ContainsFunc(s.row.cells, endsInComma) {
			return separator
		}
	}
	return 0
}
