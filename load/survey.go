package load

import (
	"fmt"
	"regexp"
)

// survey is what a first pass over all of a table finds.
type survey struct {
	rows, comments int
	columns        []tally
}

// tally counts the cells of one column.
type tally struct {
	count   [shapes]int
	dressed int    // of the first texts, those that are a number with a unit
	example string // of those
	first   string // of the texts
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
	if s == words && t.first == "" {
		t.first = cell
	}
	if s == words && t.count[words] <= sampleRows && dressedNumber.MatchString(cell) {
		t.dressed, t.example = t.dressed+1, cell
	}
}

var totalLabel = regexp.MustCompile(`(?i)^(?:(?:grand )?totals?|sum|summe|gesamt):?$`)

// takeSurvey checks the shape of every row and counts what the columns hold.
func (c *cloud) takeSurvey(s scanner, l layout) (*survey, error) {
	all := &survey{columns: make([]tally, l.width)}
	var last, labelled, gap row
	var lastLabel string
	for s.scan() {
		switch r := s.row; {
		case r.comment:
			all.comments++
			if labelled.line == 0 && mayBeLabelled(r, s.separator, l.width) {
				labelled = r
			}
		case r.line < l.start:
		case r.blank():
			if len(r.cells) > 0 && all.rows > 0 {
				gap = r
			}
		case !fits(r.cells, l.width):
			return nil, fmt.Errorf("line %d: %s where the table has %d (split at each %s; see --separator)",
				r.line, plural(len(r.cells), "cell"), l.width, separatorName(s.separator))
		case gap.line > 0 && c.As == Image:
			return nil, fmt.Errorf("line %d: a row of pixels is empty", gap.line)
		default:
			all.rows++
			last, lastLabel = r, r.cells[0]
			for col := range all.columns {
				all.columns[col].add(r.cells[col])
			}
		}
	}
	switch {
	case s.err != nil:
		return nil, s.err
	case labelled.line > 0 && all.columns[0].count[words] > all.columns[0].numbers():
		return nil, fmt.Errorf("line %d: %s may be a comment or a row: put a space after its first character, or its first cell in quotes", labelled.line, quote(labelled.text))
	case all.rows > 1 && totalLabel.MatchString(lastLabel):
		return nil, fmt.Errorf("line %d: %s looks like a row of totals: delete it or, if it is a point, rename it", last.line, quote(last.text))
	}
	return all, nil
}

// mayBeLabelled reports whether a comment could be a row with a label like #ff0000.
func mayBeLabelled(r row, separator byte, width int) bool {
	if len(r.text) < 2 || r.text[1] == ' ' {
		return false
	}
	cells := split("x"+r.text, separator)
	return fits(cells, width) && countNumbers(cells) > 0
}

// usual lists the columns that are coordinates unless the options name others,
// and notes what it leaves out.
func (c *cloud) usual(all *survey) ([]int, error) {
	if len(c.opt.Columns) > 0 {
		return nil, nil
	}
	var cols []int
	var texts, empty []string
	for col, t := range all.columns {
		switch {
		case col == 0 && c.names != nil && (c.names[0] == "" || c.names[0] == "Unnamed: 0"):
			c.note("left out the unnamed row index in column 1")
		case holdsNumbers(t.numbers(), t.count[words]), t.count[words] == 1 && mistyped.MatchString(t.first), c.As == Image && col > 0:
			cols = append(cols, col)
		case 2*t.dressed > min(t.count[words], sampleRows):
			return nil, fmt.Errorf("%s has cells such as %s: write plain numbers, or leave it out with --columns", c.cite(col), quote(t.example))
		case t.count[words] > 0:
			texts = append(texts, c.label(col))
		default:
			empty = append(empty, c.label(col))
		}
	}
	if texts != nil {
		c.note("left out as text: %s", list(texts))
	}
	if empty != nil {
		c.note("left out as empty: %s", list(empty))
	}
	return cols, nil
}

// notation settles the decimal mark by the chosen columns.
func (c *cloud) notation(all *survey, separator byte) notation {
	if c.opt.decimal != 0 {
		return notation{decimal: c.opt.decimal, groups: true}
	}
	var count [shapes]int
	for _, col := range c.picks {
		for s, n := range all.columns[col].count {
			count[s] += n
		}
	}
	n := findNotation(count)
	switch {
	case n.decimal == ',':
		c.note("decimal comma")
	case separator == ';' && count[pointOrGroup] > 0 && count[point]+count[pointGrouped] == 0:
		c.note("the point in numbers like 1.234 taken as a decimal mark (see --decimal)")
	}
	if n.groups {
		c.note("digits grouped in thousands")
	}
	return n
}

func separatorName(separator byte) string {
	if name, ok := separatorNames[separator]; ok {
		return name
	}
	return quote(string(rune(separator)))
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
