package table

import (
	"strings"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// row is one record of a text table.
type row struct {
	line     int // where it starts, from 1
	above    int // the line before, not counting one that holds a count of points
	indented bool
	text     string // of that line, trimmed
	cells    []string
	comment  bool // has no cells
}

func (r row) blank() bool { return !r.comment && filled(r.cells) == 0 }

// filled returns the number of cells up to the last that is not empty.
func filled(cells []string) int {
	n := len(cells)
	for n > 0 && cells[n-1] == "" {
		n--
	}
	return n
}

// scanner splits text into rows. Unlike encoding/csv it takes runs of blanks as
// a separator, allows blanks around quotes, shows comments, and does not copy.
type scanner struct {
	rest      string
	separator byte
	counts    bool // whether a line with one whole number counts the points below it
	lines     int  // read so far
	row       row  // valid until the next scan
	err       error
}

// scan advances to the next row, and reports false at the end or on an error.
func (s *scanner) scan() bool {
	if s.rest == "" || s.err != nil {
		return false
	}
	above := s.lines
	line, rest, _ := strings.Cut(s.rest, "\n")
	s.lines++
	for s.counts && isCount(line) {
		s.rest = rest
		line, rest, _ = strings.Cut(rest, "\n")
		s.lines++
	}
	text := strings.TrimSpace(line)
	s.row = row{
		line:     s.lines,
		above:    above,
		indented: strings.HasPrefix(line, " "),
		text:     text,
		cells:    s.row.cells[:0],
		comment:  isComment(text),
	}
	if s.row.comment || text == "" {
		s.rest = rest
		return true
	}
	if s.separator == ' ' || strings.IndexByte(line, '"') >= 0 {
		for s.cell() && len(s.row.cells) <= format.MaxColumns {
			continue
		}
	} else {
		s.rest = rest
		s.splitPlain(line)
	}
	if len(s.row.cells) > format.MaxColumns {
		s.err = notice.New("too-large", "line %d: more than %d columns", s.row.line, format.MaxColumns)
	}
	return s.err == nil
}

// splitPlain is the fast way for a line without quotes.
func (s *scanner) splitPlain(line string) {
	for len(s.row.cells) <= format.MaxColumns {
		end := strings.IndexByte(line, s.separator)
		if end < 0 {
			s.row.cells = append(s.row.cells, strings.TrimSpace(line))
			return
		}
		s.row.cells = append(s.row.cells, strings.TrimSpace(line[:end]))
		line = line[end+1:]
	}
}

// cell takes one cell and reports whether the row goes on.
func (s *scanner) cell() bool {
	s.skipBlanks()
	var cell string
	if strings.HasPrefix(s.rest, `"`) {
		cell = s.quoted()
		if s.err != nil {
			return false
		}
	} else {
		end := 0
		for end < len(s.rest) && !s.ends(s.rest[end]) {
			end++
		}
		cell, s.rest = s.rest[:end], s.rest[end:]
	}
	s.row.cells = append(s.row.cells, strings.TrimSpace(cell))
	s.skipBlanks()
	remark := s.separator == ' ' && strings.HasPrefix(s.rest, "# ")
	switch {
	case s.rest == "" || s.rest[0] == '\n' || remark:
		_, s.rest, _ = strings.Cut(s.rest, "\n")
		return false
	case s.separator == ' ':
	case s.rest[0] == s.separator:
		s.rest = s.rest[1:]
	default:
		s.err = notice.New("bad-row", "line %d: text follows a closing quote (see %v)", s.row.line, option.Separator)
	}
	return s.err == nil
}

func (s *scanner) ends(b byte) bool {
	return b == s.separator || b == '\n' || b == '\t' && s.separator == ' '
}

func (s *scanner) skipBlanks() {
	for s.rest != "" && (s.rest[0] == ' ' || s.rest[0] == '\r' || s.rest[0] == '\t' && s.separator != '\t') {
		s.rest = s.rest[1:]
	}
}

// quoted takes a cell in quotes, which may span lines and doubles its own quotes.
func (s *scanner) quoted() string {
	for end := 1; ; end++ {
		next := strings.IndexByte(s.rest[end:], '"')
		if next < 0 {
			s.err = notice.New("bad-row", "line %d: a quote is never closed", s.lines)
			return ""
		}
		end += next + 1
		if !strings.HasPrefix(s.rest[end:], `"`) {
			cell := s.rest[1 : end-1]
			s.rest = s.rest[end:]
			s.lines += strings.Count(cell, "\n")
			return strings.ReplaceAll(cell, `""`, `"`)
		}
	}
}

// split returns the cells of one line, as far as they are well formed.
func split(line string, separator byte) []string {
	s := scanner{rest: line, separator: separator}
	s.scan()
	return s.row.cells
}
