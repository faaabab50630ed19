package table

import (
	"regexp"
	"slices"
	"strings"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// layout says where a table's data start and what its columns are called.
type layout struct {
	start   int // line of the first data row
	width   int
	names   []string       // nil without a header
	titles  []row          // other rows above the data
	warning *notice.Notice // why another reading is possible, if one is
}

// count sorts a row's cells in the numeric columns.
func (t *sample) count(r row) (numbers, texts, empty int) {
	for col, cell := range r.cells[:min(len(r.cells), t.width)] {
		switch {
		case !t.numeric[col]:
		case isMeantAsNumber(cell):
			numbers++
		case isText(cell):
			texts++
		case col > 0 || cell != "": // the first may head a row index
			empty++
		}
	}
	return numbers, texts, empty
}

// mistyped matches what is more like a number than like a name: 1.2x, 1O, O.5.
var mistyped = regexp.MustCompile(`^[+-]?(?:[\d.,]*\d[\d.,]*(?:\D?[\d.,]*|[eE][+-])|[Ool][.,]\d+)$`)

func isMistyped(cell string) bool {
	// The names that readr makes up are ...1, ...2 and so on.
	return mistyped.MatchString(cell) && !strings.HasPrefix(cell, "...") || isSheetError(cell)
}

func isMeantAsNumber(cell string) bool { return isNumber(cell) || isMistyped(cell) }

// isData reports whether a row has no text where numbers belong.
func (t *sample) isData(r row) bool {
	if !fits(r.cells, t.width) {
		return false
	}
	for col, numeric := range t.numeric {
		if numeric && isText(r.cells[col]) {
			return false
		}
	}
	return countNumbers(r.cells) > 0
}

// isHeader reports whether a row has a name for every numeric column.
func (t *sample) isHeader(r row) bool {
	numbers, texts, empty := t.count(r)
	// Only where spaces separate is a longer row more likely a title than a header with spare names.
	rightWidth := len(r.cells) == t.width || len(r.cells) > t.width && t.separator != ' '
	onlyNames := numbers == 0 && empty == 0 && texts > 0
	return rightWidth && onlyNames && !allNumbers(r.text)
}

func allNumbers(line string) bool {
	parts := pieces(line)
	return countNumbers(parts) == len(parts)
}

// isTitle reports whether a row above the data cannot be a faulty data row.
func (t *sample) isTitle(r row) bool {
	if t.separator == ' ' && len(r.cells) != t.width {
		numbers, texts, _ := t.count(r)
		return isText(r.cells[0]) && (texts > 0 || numbers == 0)
	}
	return filled(r.cells) == 1 && isText(r.cells[0]) && !isMistyped(r.cells[0]) && !allNumbers(r.text)
}

var unit = regexp.MustCompile(`^(?:|-|\[.*\]|\(.*\)|%|°[CF]?|deg|[kcmµn]?m|[km]?g|m?s|m/s|km/h)$`)

func isUnits(r row) bool { return every(r.cells, unit.MatchString) }

// isOneNumber reports whether a whole line can be read as one number, as 0,5 can.
func isOneNumber(r row) bool { return isNumber(r.text) }

// findLayout tells titles, header and data apart. A row in doubt counts as
// data, where it is an error, so that no point is dropped for a mistake in it.
// The header is the option's value: "yes", "no", or empty to detect it.
func (t *sample) findLayout(header string) (layout, error) {
	first := slices.IndexFunc(t.rows, t.isData)
	if first < 0 {
		first = slices.IndexFunc(t.rows, func(r row) bool { return countNumbers(r.cells) > 0 })
	}
	if head := t.findPlainHeader(first, header); head >= 0 {
		return t.withHeader(head, first)
	}
	head := slices.IndexFunc(t.rows, func(r row) bool { return !t.isTitle(r) })
	if head < 0 {
		return layout{}, format.ErrNoPoints
	}
	isHeader, err := t.isUnusualHeader(head, header)
	if err != nil {
		return layout{}, err
	}
	if isHeader {
		return t.withHeader(head, first)
	}
	return t.checkCountingRow(t.withoutHeader(head, header), head, header), nil
}

// findPlainHeader returns the last row of names above row first, where the data start, or −1.
func (t *sample) findPlainHeader(first int, header string) int {
	if header == "no" {
		return -1
	}
	head := -1
	for i, r := range t.rows[:first] {
		named := t.isHeader(r) || i == first-1 && t.unnamedIndexes(i) > 0
		if !named {
			continue
		}
		if head >= 0 {
			// Directly below a header, words are a mistake or units, unless that header
			// was only a title that was split at its spaces.
			_, texts, _ := t.count(r)
			directlyBelow := r.above == t.rows[i-1].line
			mayFollowTitle := header == "yes" || t.separator == ' ' && texts >= 2
			if isUnits(r) || directlyBelow && !mayFollowTitle {
				continue
			}
		}
		head = i
	}
	return head
}

// withHeader takes the names from row head. The first row of plain data is first.
func (t *sample) withHeader(head, first int) (layout, error) {
	l := layout{start: t.rows[head].line + 1, names: t.rows[head].cells, titles: slices.Clone(t.rows[:head])}
	if next := head + 1; next < first && isUnits(t.rows[next]) {
		l.start = t.rows[next].line + 1
		l.titles = append(l.titles, t.rows[next])
	}
	if n := t.unnamedIndexes(head); n > 0 {
		l.names = append(make([]string, n), l.names...)
		l.warning = t.shortHeaderWarning(head)
	}
	if len(l.names) < t.width {
		return l, notice.New("bad-row", "line %d: the header has %d cells, but most rows have %d",
			t.rows[head].line, len(l.names), t.width)
	}
	l.width = max(t.width, filled(l.names))
	l.names = l.names[:l.width]
	return l, nil
}

// isUnusualHeader decides whether row i, the first that is not a title, is a header
// although it does not look like a plain one.
func (t *sample) isUnusualHeader(i int, header string) (bool, error) {
	r := t.rows[i]
	_, texts, _ := t.count(r)
	switch {
	case header != "":
		return header == "yes", nil
	case t.isData(r):
		return t.numbersColumnsAndRows(i), nil
	case texts > 0 && !slices.ContainsFunc(r.cells, isMeantAsNumber):
		return true, nil
	case texts > 0 && numbersSomeColumns(r):
		return true, nil
	case fits(r.cells, t.width):
		for col, cell := range r.cells[:t.width] {
			if t.numeric[col] && isText(cell) {
				return false, notice.New("bad-value",
					"line %d, column %d: %s is not a number: "+
						"correct it or, if the line holds the names of the columns, set %v",
					r.line, col+1, format.Quote(cell), option.Header.To("yes"))
			}
		}
	}
	return false, nil
}

// withoutHeader starts the data at row i. Names may still stand in a comment,
// as NumPy writes them.
func (t *sample) withoutHeader(i int, header string) layout {
	l := layout{start: t.rows[i].line, width: t.width, titles: t.rows[:i]}
	for _, r := range t.comments {
		if r.line != t.rows[i].above || header == "no" {
			continue
		}
		for _, separator := range []byte{t.separator, ',', ' '} {
			names := split(uncomment(r.text), separator)
			if len(names) == t.width && countNumbers(names) == 0 && !strings.HasPrefix(r.text, "`") {
				l.names = names
				break
			}
		}
	}
	return l
}

// mayBeOneColumn reports whether pairs like 0,5 stand directly below a single name.
func (t *sample) mayBeOneColumn(l layout) bool {
	n := len(l.titles)
	if t.separator != ',' || t.width != 2 || l.names != nil || n == 0 {
		return false
	}
	title := l.titles[n-1]
	return title.line == l.start-1 && len(title.cells) == 1 && every(t.rows[n:], isOneNumber)
}
