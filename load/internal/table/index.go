package table

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// This file knows the headers that pandas and R write for rows and columns without names.

// unnamedIndexes returns how many columns of row names row head, a header that
// is too short, leaves unnamed. It is 0 if that is not why the row is short.
func (t *sample) unnamedIndexes(head int) int {
	const mostLevels = 3 // of an index that pandas prints
	h, below := t.rows[head], t.rows[head+1:]
	short := t.width - len(h.cells)
	numbered := h.indented && h.cells[0] == "0" && countsUp(h.cells) // as pandas prints an array's columns
	named := countNumbers(h.cells) == 0
	if short < 1 || len(below) == 0 || !named && !numbered {
		return 0
	}
	// A printed table has the names above their columns, so its header is indented past the index.
	spaced := t.separator == ' '
	printed := spaced && h.indented
	mayBeIndex := every(below, func(r row) bool { return every(r.cells[:min(short, len(r.cells))], mayNameRow) })
	if printed && mayBeIndex && short <= mostLevels && (short == 1 || looksLikeNames(h.cells)) {
		return short
	}
	if short > 1 {
		return 0
	}
	if h.text[0] == '"' && every(below, hasQuotedName) {
		return 1 // R quotes the names of rows and columns, and not the numbers
	}
	if len(below) == 1 {
		return 0 // one row shows no pattern
	}
	rowNames := make([]string, len(below))
	distinct := map[string]bool{}
	for i, r := range below {
		rowNames[i] = r.cells[0]
		distinct[r.cells[0]] = true
	}
	counted := countsUp(rowNames) && (rowNames[0] == "0" || rowNames[0] == "1") && !every(below, isOneNumber)
	if counted && (len(h.cells) > 1 || looksLikeNames(h.cells)) {
		return 1
	}
	if spaced && mayBeIndex && len(distinct) == len(below) && looksLikeNames(h.cells) {
		return 1
	}
	return 0
}

// mayNameRow reports whether a cell is a word or a whole number, and so no measurement.
func mayNameRow(cell string) bool { return !isNumber(cell) || isCount(cell) }

// hasQuotedName reports whether a row's first cell is in quotes, but not all its cells are.
func hasQuotedName(r row) bool {
	return r.text[0] == '"' && strings.Count(r.text, `"`) < 2*len(r.cells)
}

// columnName matches what a column is called, and a title is not: x, V1, sepal_length, Sepal.Width, lon.
var columnName = regexp.MustCompile(`^(?:\p{Ll}|[XYZ]|\pL+\d+|\pL+[._]\pL.*|` +
	`(?i:lat|lon|lng|long|latitude|longitude|value|weight|height))$`)

func looksLikeNames(cells []string) bool {
	names := 0
	for _, cell := range cells {
		if columnName.MatchString(cell) {
			names++
		}
	}
	return 2*names > len(cells)
}

// shortHeaderWarning returns a warning if a short header could as well be a title, and otherwise nil.
func (t *sample) shortHeaderWarning(head int) *notice.Notice {
	h := t.rows[head]
	if h.text[0] != '"' && !h.indented && !looksLikeNames(h.cells) {
		return notice.New("maybe-header",
			"line %d, %s, was taken as a header, and column 1 as its row index: if the line is a title, set %v",
			h.line, format.Quote(h.text), option.Header.To("no"))
	}
	return nil
}

// numbersColumnsAndRows reports whether row i is ",0,1,…" above a row index.
func (t *sample) numbersColumnsAndRows(i int) bool {
	cells := t.rows[i].cells
	numbersColumns := cells[0] == "" && t.width > 1 && cells[1] == "0" && countsUp(cells[1:t.width])
	return numbersColumns && i+1 < len(t.rows) && isNumber(t.rows[i+1].cells[0])
}

// numbersSomeColumns reports whether a row is like "0,1,label": an array's columns, and some that were added.
func numbersSomeColumns(r row) bool {
	numbers := slices.DeleteFunc(slices.Clone(r.cells), func(cell string) bool { return !isMeantAsNumber(cell) })
	return len(numbers) > 1 && numbers[0] == "0" && countsUp(numbers)
}

// checkCountingRow looks at row i, with which the data of l start, if its numbers
// count up. It is pandas' header if they start at 0 and are not written as the
// numbers below them are. Otherwise it stays data, perhaps with a warning.
func (t *sample) checkCountingRow(l layout, i int, header string) layout {
	const (
		manyRows    = 10   // so many rows of fractions do not follow a whole number by chance
		manyColumns = 4    // nor does a point count up for so long
		firstYear   = 1800 // numbers from here on may be years
	)
	r, below := t.rows[i], t.rows[i+1:]
	var numbers []string
	for col, cell := range r.cells[:min(len(r.cells), t.width)] {
		if t.numeric[col] {
			numbers = append(numbers, cell)
		}
	}
	undecided := header == "" && l.names == nil && len(below) > 0
	counts := len(numbers) > 0 && fits(r.cells, t.width) && countsUp(numbers)
	if !undecided || !counts {
		return l
	}
	from, _ := strconv.Atoi(numbers[0])
	marked, padded := t.markedColumns(below)
	allMarked := marked == len(numbers)
	several := len(numbers) > 1
	long := len(numbers) >= manyColumns
	fractions := marked > 0 && len(below) >= manyRows

	var isHeader, mayBeHeader bool
	if from == 0 {
		isHeader = allMarked && (padded || long) || several && fractions
		mayBeHeader = fractions || several && len(below) > 1 && t.separator != ' '
	} else {
		years := several && from >= firstYear && marked > 0
		mayBeHeader = years || long && fractions
	}
	switch {
	case isHeader:
		l.start = r.line + 1
		l.names = r.cells[:t.width]
		l.warning = notice.New("maybe-header",
			"line %d, %s, was taken as the header that pandas writes: set %v to confirm that, or %v if it is a point",
			r.line, format.Quote(r.text), option.Header.To("yes"), option.Header.To("no"))
	case mayBeHeader:
		l.warning = notice.New("maybe-header",
			"line %d, %s, was taken as data, but may be a header: say which with %v or %v",
			r.line, format.Quote(r.text), option.Header.To("yes"), option.Header.To("no"))
	}
	return l
}

// markedColumns counts the columns whose numbers all have a decimal mark or an
// exponent. It reports too whether one of those writes a whole number, as in 2.0.
func (t *sample) markedColumns(rows []row) (marked int, padded bool) {
	hasMark := func(cell string) bool { return strings.ContainsAny(cell, ".,eE") }
	isPadded := func(cell string) bool { return strings.HasSuffix(cell, ".0") || strings.HasSuffix(cell, ",0") }
	var cells []string
	for col, numeric := range t.numeric {
		cells = cells[:0]
		for _, r := range rows {
			if col < len(r.cells) && startsLikeNumber(r.cells[col]) {
				cells = append(cells, r.cells[col])
			}
		}
		if numeric && len(cells) > 0 && every(cells, hasMark) {
			marked++
			padded = padded || slices.ContainsFunc(cells, isPadded)
		}
	}
	return marked, padded
}

// countsUp reports whether the cells are consecutive whole numbers.
func countsUp(cells []string) bool {
	from, _ := strconv.Atoi(cells[0])
	for k, cell := range cells {
		if cell != strconv.Itoa(from+k) {
			return false
		}
	}
	return true
}
