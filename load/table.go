package load

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
)

// readTable reads CSV and its kin. The top of the text gives the layout, one
// pass over all of it gives the kinds of the columns, and a second the numbers.
func (c *cloud) readTable(src source) error {
	c.Format = "text"
	text, err := c.readText(src)
	if err != nil {
		return err
	}
	s := c.newScanner(text)
	l, err := c.findLayout(s)
	if err != nil {
		return err
	}
	all, err := c.takeSurvey(s, l)
	if err != nil {
		return err
	}
	if all.rows == 0 {
		return errNoPoints
	}
	if all.comments > 0 {
		c.note("left out %s", plural(all.comments, "comment line"))
	}
	usual, err := c.usual(all)
	if err != nil {
		return err
	}
	if err := c.choose(l.width, usual); err != nil {
		return err
	}
	if err := c.reserve(int64(all.rows)); err != nil {
		return err
	}
	return c.readRows(s, l.start, c.notation(all, s.separator))
}

// newScanner starts after any lines that describe the file, with its separator.
func (c *cloud) newScanner(text string) scanner {
	s := scanner{rest: text, separator: c.opt.separator}
	first, rest, _ := strings.Cut(text, "\n")
	if name, ok := strings.CutPrefix(strings.Trim(first, "\"\r"), "sep="); ok && name != "" { // Excel's hint
		if separator, ok := separatorNamed(name[:1]); ok {
			s = scanner{rest: rest, separator: cmp.Or(s.separator, separator), lines: 1}
		}
	}
	if ext := filepath.Ext(strings.TrimSuffix(strings.ToLower(c.Name), ".gz")); ext == ".xyz" || ext == ".pts" {
		if body, lines := afterCount(first, rest); lines > 0 {
			s.rest, s.lines = body, lines
			c.note("line 1 gives the number of points")
		}
	}
	if s.separator == 0 {
		s.separator = cmp.Or(findSeparator(s.rest), ',')
		if s.separator == ',' && c.opt.decimal == ',' && !strings.Contains(rest, `"`) {
			s.separator = ';' // the commas are spoken for, so this is one column
		} else if s.separator != ',' {
			c.note("separator %s", separatorName(s.separator))
		}
	}
	return s
}

// afterCount skips the count of points that opens some XYZ files, and the remark
// that follows it in those of molecules. It returns how many lines it skipped.
func afterCount(first, rest string) (string, int) {
	n, err := strconv.Atoi(strings.TrimSpace(first))
	if err != nil {
		return "", 0
	}
	remark, body, _ := strings.Cut(rest, "\n")
	row, _, _ := strings.Cut(body, "\n")
	lines := func(text string) int { return strings.Count(strings.TrimSpace(text), "\n") + 1 }
	switch {
	case len(strings.Fields(row)) >= 3 && lines(body) == n && (!allNumbers(remark) || len(strings.Fields(remark)) < 3):
		return body, 2
	case len(strings.Fields(remark)) >= 3 && lines(rest) == n:
		return rest, 1
	}
	return "", 0
}

func (c *cloud) findLayout(s scanner) (layout, error) {
	top, err := takeSample(s)
	if err != nil {
		return layout{}, err
	}
	l, err := top.findLayout(c.opt.Header)
	if err != nil {
		return layout{}, err
	}
	if c.opt.separator == 0 && c.opt.decimal == 0 && c.opt.Header == "auto" && top.mayBeOneColumn(l) {
		return layout{}, fmt.Errorf("line %d has two numbers below one name: pass --decimal comma if it is one number, or --header no if the name is a title", l.start)
	}
	c.names = l.names
	switch n := len(l.titles); {
	case n == 1:
		c.note("left out line %d: %s", l.titles[0].line, quote(l.titles[0].text))
	case n > 1:
		c.note("left out %d lines above the data, the last of them %s", n, quote(l.titles[n-1].text))
	}
	if l.names == nil && c.opt.Header == "auto" && top.mayBeHeader() {
		c.note("line %d taken as data; if it holds the names of the columns, pass --header yes", l.start)
	}
	return l, nil
}

// readRows parses the chosen cells of the rows from line start on.
func (c *cloud) readRows(s scanner, start int, n notation) error {
	kept := 0
	for s.scan() {
		if s.row.line < start || s.row.comment || s.row.blank() {
			continue
		}
		complete, err := c.readRow(kept, s.row.cells, n)
		if errors.Is(err, errNotNumber) && kept == 0 && countNumbers(s.row.cells) == 0 && c.opt.Header != "yes" {
			err = fmt.Errorf("%w; if the line holds the names of the columns, pass --header yes", err)
		}
		if err != nil {
			return fmt.Errorf("line %d, %w", s.row.line, err)
		}
		if complete {
			kept++
		} else if c.Skipped++; c.Skipped == 1 {
			c.Rows = upTo(kept + 1)[1:]
		}
		if complete && c.Skipped > 0 {
			c.Rows = append(c.Rows, kept+c.Skipped)
		}
	}
	if kept == 0 {
		return errors.New("no points: every row has an empty cell in a chosen column (see --columns)")
	}
	c.values = c.values[:kept*c.dim]
	if c.weights != nil {
		c.weights = c.weights[:kept]
	}
	return s.err
}

// readRow stores a row as point i, and reports whether it had every chosen cell.
func (c *cloud) readRow(i int, cells []string, n notation) (complete bool, err error) {
	complete = true
	for slot, col := range c.picks {
		v, err := n.parse(cells[col])
		switch {
		case err == nil:
			if err := c.put(i, slot, v); err != nil {
				return false, err
			}
		case errors.Is(err, errMissing) && c.opt.SkipIncomplete && c.As != Image:
			complete = false
		default:
			return false, c.cellError(slot, cells[col], err)
		}
	}
	return complete, nil
}

// cellError says what is wrong with a cell, and which flag gets past it.
func (c *cloud) cellError(slot int, cell string, cause error) error {
	subject, advice := quote(cell), ""
	switch {
	case errors.Is(cause, errMissing):
		if cell == "" {
			subject = "an empty cell"
		}
		if c.As != Image {
			advice = ": drop such rows with --skip-incomplete, or choose other --columns"
		}
	case errors.Is(cause, errNotNumber) && c.As != Image && slot < c.dim && len(c.opt.Columns) == 0:
		advice = ": correct it, or leave the column out with --columns"
	}
	return fmt.Errorf("%s: %s %w%s", c.cite(c.picks[slot]), subject, cause, advice)
}
