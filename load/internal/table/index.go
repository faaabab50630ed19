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
	numbered := h.indented && h.cells[0] == "0" && countsUp(h.cells)
	if short < 1 || len(below) == 0 || countNumbers(h.cells) > 0 && !numbered {
		return 0
	}
	rowNames, distinct := make([]string, len(below)), map[string]bool{}
	for i, r := range below {
		rowNames[i], distinct[r.cells[0]] = r.cells[0], true
	}
	whole := !slices.ContainsFunc(below, func(r row) bool {
		return slices.ContainsFunc(r.cells[:min(short, len(r.cells))], func(cell string) bool { return isNumber(cell) && !isCount(cell) })
	})
	// R quotes the names of rows and columns, and not the numbers.
	quoted := h.text[0] == '"' && !slices.ContainsFunc(below, func(r row) bool {
		return r.text[0] != '"' || strings.Count(r.text, `"`) >= 2*len(r.cells)
	})
	counted := len(below) > 1 && countsUp(rowNames) && (rowNames[0] == "0" || rowNames[0] == "1")
	oneNumber := !slices.ContainsFunc(below, func(r row) bool { return !isNumber(r.text) }) // such as 0,5
	switch spaced := t.separator == ' '; {
	case spaced && h.indented && whole && short <= mostLevels && (short == 1 || looksLikeNames(h.cells)):
		return short
	case short > 1:
		return 0
	case quoted, counted && !oneNumber && (len(h.cells) > 1 || looksLikeNames(h.cells)), spaced && whole && len(distinct) == len(below) && len(below) > 1 && looksLikeNames(h.cells):
		return 1
	}
	return 0
}

// columnName matches what a column is called, and a title is not: x, V1, sepal_length, Sepal.Width, lon.
var columnName = regexp.MustCompile(`^(?:\p{Ll}|[XYZ]|\pL+\d+|\pL+[._]\pL.*|(?i:lat|lon|lng|long|latitude|longitude|value|weight|height))$`)

func looksLikeNames(cells []string) bool {
	names := 0
	for _, cell := range cells {
		if columnName.MatchString(cell) {
			names++
		}
	}
	return 2*names > len(cells)
}

// doubtOfIndex speaks up if a short header could as well be a title.
func (t *sample) doubtOfIndex(head int) *notice.Notice {
	if h := t.rows[head]; h.text[0] != '"' && !h.indented && !looksLikeNames(h.cells) {
		return notice.New("maybe-header", "line %d, %s, was taken as a header, and column 1 as its row index: if the line is a title, set %v", h.line, format.Quote(h.text), option.Header.To("no"))
	}
	return nil
}

// numbersColumnsAndRows reports whether row i is ",0,1,…" above a row index.
func (t *sample) numbersColumnsAndRows(i int) bool {
	cells := t.rows[i].cells
	return cells[0] == "" && t.width > 1 && cells[1] == "0" && countsUp(cells[1:t.width]) && i+1 < len(t.rows) && isNumber(t.rows[i+1].cells[0])
}

// numbersSomeColumns reports whether a row is like "0,1,label": an array's columns, and some that were added.
func numbersSomeColumns(r row) bool {
	numbers := slices.DeleteFunc(slices.Clone(r.cells), func(cell string) bool { return !isNumber(cell) && !isMistyped(cell) })
	return len(numbers) > 1 && numbers[0] == "0" && countsUp(numbers)
}

// weighFirstRow looks at row i, with which the data of l start, if its numbers
// count up. It is pandas' header if they start at 0 and are not written as the
// numbers below them are. Otherwise it stays data, perhaps with a doubt.
func (t *sample) weighFirstRow(l layout, i int, header string) layout {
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
	if header != "" || l.names != nil || len(below) == 0 || len(numbers) == 0 || !fits(r.cells, t.width) || !countsUp(numbers) {
		return l
	}
	from, _ := strconv.Atoi(numbers[0])
	marked, padded := t.markedColumns(below)
	several, fractions := len(numbers) > 1, marked > 0 && len(below) >= manyRows
	switch {
	case from == 0 && (padded && marked == len(numbers) || several && fractions || len(numbers) >= manyColumns && marked == len(numbers)):
		l.start, l.names = r.line+1, r.cells[:t.width]
		l.doubt = notice.New("maybe-header", "line %d, %s, was taken as the header that pandas writes: set %v to confirm that, or %v if it is a point", r.line, format.Quote(r.text), option.Header.To("yes"), option.Header.To("no"))
	case from == 0 && (several && len(below) > 1 && t.separator != ' ' || fractions),
		from != 0 && several && (from >= firstYear && marked > 0 || fractions && len(numbers) >= manyColumns):
		l.doubt = notice.New("maybe-header", "line %d, %s, was taken as data, but may be a header: say which with %v or %v", r.line, format.Quote(r.text), option.Header.To("yes"), option.Header.To("no"))
	}
	return l
}

// markedColumns counts the columns whose numbers all have a decimal mark or an
// exponent. It reports too whether one of those writes a whole number, as in 2.0.
func (t *sample) markedColumns(rows []row) (marked int, padded bool) {
	for col, numeric := range t.numeric {
		all, some, zero := numeric, false, false
		for _, r := range rows {
			if all && col < len(r.cells) && startsLikeNumber(r.cells[col]) {
				cell := r.cells[col]
				all, some = strings.ContainsAny(cell, ".,eE"), true
				zero = zero || strings.HasSuffix(cell, ".0") || strings.HasSuffix(cell, ",0")
			}
		}
		if all && some {
			marked, padded = marked+1, padded || zero
		}
	}
	return marked, padded
}

func countsUp(cells []string) bool {
	from, _ := strconv.Atoi(cells[0])
	for k, cell := range cells {
		if cell != strconv.Itoa(from+k) {
			return false
		}
	}
	return true
}
