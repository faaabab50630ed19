// Package table reads CSV and its kin, as people and their programs save them.
//
// The top of the text gives the layout, one pass over all of it gives the kinds
// of the columns, and a second the numbers.
package table

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// Format is the text table. It takes any input, so it is tried last.
var Format = format.Format{Name: "text", Detect: func(*format.Input) bool { return true }, Read: read}

// scanExtensions name the lists of points that scanners and their programs write.
var scanExtensions = []string{".pts", ".xyz", ".asc", ".xyzi", ".xyzn", ".xyzrgb"}

// table is a text whose layout and columns are known.
type table struct {
	format.Table
	in      *format.Input
	scanner scanner // at the top
	start   int     // the line of the first data row
	layout  layout
	top     *sample
	all     *survey
}

func read(in *format.Input) (format.Content, error) {
	text, err := in.Text()
	if err != nil {
		return nil, err
	}
	t := &table{in: in}
	fromCloudCompare := strings.HasPrefix(text, "//X")
	t.Scan = !in.Image && (slices.Contains(scanExtensions, in.Ext) || fromCloudCompare)
	t.Text = &format.TextColumns{Geometry: hasGeometry(text), Top: t.topOf, Cells: t.readCells}
	if err := t.survey(text); err != nil {
		// A table whose only numbers are in its shapes has no sample, or is split at the spaces within them.
		onlyShapes := t.top == nil || in.Separator == 0 && t.scanner.separator == ' '
		if t.Text.Geometry && onlyShapes {
			return nil, format.ErrGeometry
		}
		return nil, err
	}
	t.Read = t.readRows
	t.Rounding = func(cols []int) format.Rounding { return t.top.rounding(t.start, cols) }
	return &t.Table, nil
}

// geometry matches the start of a cell in WKT, hexadecimal WKB or GeoJSON.
var geometry = regexp.MustCompile(`(?i)(?:^|[,;|\t" ])(?:` +
	`(?:MULTI)?(?:POINT|LINESTRING|POLYGON) ?(?:Z|M|ZM)? ?\([( ]*[+-]?[\d.]+(?:e[+-]?\d+)? +[+-]?[\d.]|` +
	`010[1-6]0000[02A8]0[0-9A-F]{32}|` +
	`"coordinates"+ ?: ?\[)`)

func hasGeometry(text string) bool {
	const lines, longest = 20, 1 << 12 // enough to pass titles and rows without a shape
	n := 0
	for line := range strings.Lines(text) {
		n++
		if n > lines {
			break
		}
		line = line[:min(len(line), longest)]
		mayMatch := strings.ContainsAny(line, "([") || strings.Contains(line, "0000") // spares most lines the pattern
		if mayMatch && !isComment(line) && geometry.MatchString(line) {
			return true
		}
	}
	return false
}

// survey finds the layout and the kinds of the columns.
func (t *table) survey(text string) error {
	molecule, err := t.findRows(text)
	if err != nil {
		return err
	}
	l, err := t.findLayout()
	if err != nil {
		return err
	}
	if t.all, err = takeSurvey(t.in, t.scanner, l); err != nil {
		return err
	}
	if t.all.comments > 0 {
		t.in.Note("left out %s", format.Plural(t.all.comments, "comment line"))
	}
	t.Len = int64(t.all.rows)
	t.Width = l.width
	t.Names = l.names
	t.start = l.start
	t.layout = l
	t.warnOfEmptyEnd()
	// PTS under another name, as through a pipe: x, y and z with an intensity, a colour or both.
	likePTS := t.scanner.counts && t.Names == nil && slices.Contains([]int{4, 6, 7}, t.Width)
	if likePTS && !t.in.Image {
		t.Scan = true
	}
	for col := range t.all.columns {
		t.Text.Kinds = append(t.Text.Kinds, t.all.columns[col].kind())
		t.Text.Worded = append(t.Text.Worded, t.all.columns[col].count[words]+t.all.columns[col].longCodes > 0)
	}
	if molecule && t.Names == nil && t.Width > 3 && every(t.top.column(t.start, 0), isElement) {
		t.Text.Kinds[0] = format.Words
	}
	return nil
}

// isElement reports whether a cell may be an atomic number.
func isElement(cell string) bool { return isCount(cell) && len(cell) <= 2 && cell[0] != '0' }

// findRows sets the scanner past any lines that describe the file, with its separator.
func (t *table) findRows(text string) (molecule bool, err error) {
	s := scanner{rest: text, separator: t.in.Separator}
	first, rest, _ := strings.Cut(text, "\n")
	if name, ok := strings.CutPrefix(strings.Trim(first, "\"\r"), "sep="); ok && name != "" { // Excel's hint
		if separator, ok := SeparatorNamed(name[:1]); ok {
			s = scanner{rest: rest, separator: cmp.Or(s.separator, separator), lines: 1}
		}
	}
	scans := 0
	if body, ok := afterRemark(text); ok && t.Scan && !isNames(rest) {
		molecule = true
		s.rest = body
		s.lines = 2
		t.in.Note("line 1 gives the number of points")
	} else if scans, err = countScans(s.rest, s.lines, t.Scan); err != nil {
		return false, err
	}
	s.counts = scans > 0
	if scans == 1 {
		t.in.Note("left out the line that gives the number of points")
	} else if scans > 1 {
		t.in.Note("%d scans, each below the number of its points, were read as one", scans)
	}
	if s.separator == 0 {
		if t.in.Cells {
			s.separator = evenSeparator(s.rest)
		}
		s.separator = cmp.Or(s.separator, findSeparator(s.rest, s.counts), ',')
		if s.separator == ',' && t.in.Decimal == ',' && !strings.Contains(rest, `"`) {
			s.separator = ';' // the commas are spoken for, so this is one column
		} else if s.separator != ',' {
			t.in.Note("separator %s", separatorName(s.separator))
		}
	}
	t.scanner = s
	return molecule, nil
}

// isNames reports whether the first line of a text starts with the names x and y.
func isNames(text string) bool {
	line, _, _ := strings.Cut(text, "\n")
	names := pieces(strings.ToLower(uncomment(line)))
	return len(names) > 1 && names[0] == "x" && names[1] == "y"
}

func (t *table) findLayout() (l layout, err error) {
	if t.top, err = takeSample(t.scanner, t.in.Cells); err != nil {
		return l, err
	}
	if t.top.onlyWords {
		return t.top.layoutOfWords(t.in.Header), nil
	}
	if l, err = t.top.findLayout(t.in.Header); err != nil {
		return l, err
	}
	if t.in.Separator == 0 && t.in.Decimal == 0 && t.in.Header == "" && t.top.mayBeOneColumn(l) {
		return l, notice.New("ambiguous",
			"line %d has two numbers below one name: set %v if it is one number, or %v if the name is a title",
			l.start, option.Decimal.To("comma"), option.Header.To("no"))
	}
	switch n := len(l.titles); {
	case n == 1:
		t.in.Note("left out line %d: %s", l.titles[0].line, format.Quote(l.titles[0].text))
	case n > 1:
		t.in.Note("left out %d lines above the data, the last of them %s", n, format.Quote(l.titles[n-1].text))
	}
	if l.warning != nil && t.in.Header == "" {
		t.in.Warnings = append(t.in.Warnings, l.warning)
	}
	return l, nil
}

// topOf returns the first cells of a column, and those of them that are numbers.
func (t *table) topOf(col int) (cells []string, numbers []float64) {
	cells = t.top.column(t.start, col)
	n := t.notationOf([]int{col})
	for _, cell := range cells {
		if v, err := n.parse(cell); err == nil {
			numbers = append(numbers, v)
		}
	}
	return cells, numbers
}
