package format

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/massdist/massdist/notice"
)

// Quote shows a piece of a file, briefly and without control characters.
func Quote(text string) string {
	if short := fmt.Sprintf("%.40s", text); len(short) < len(text) {
		text = short + "…"
	}
	return strconv.Quote(text)
}

// List joins the first few names.
func List(names []string) string {
	const most = 30
	var shown []string
	for _, name := range names[:min(len(names), most)] {
		quoted := Quote(name)
		if name == "" || strings.ContainsAny(quoted, `\,…`) {
			name = quoted
		}
		shown = append(shown, name)
	}
	if len(names) > most {
		shown = append(shown, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(shown, ", ")
}

// Plural counts a regular noun.
func Plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// Name returns the name of a column, or "" if it has none.
func (t *Table) Name(col int) string {
	if col < len(t.Names) {
		return t.Names[col]
	}
	if array := col - (t.Width - len(t.Arrays)); array >= 0 && array < len(t.Arrays) {
		return t.Arrays[array]
	}
	return ""
}

// Label names a column in a report.
func (t *Table) Label(col int) string {
	if name := t.Name(col); name != "" {
		return strings.Clone(name) // or the label would keep the whole text alive
	}
	return fmt.Sprintf("column %d", col+1)
}

// Cite names a column in a message.
func (t *Table) Cite(col int) string {
	if name := t.Name(col); name != "" {
		return "column " + Quote(name)
	}
	return t.Label(col)
}

// Truth reads True and False, in whatever case.
func Truth(cell string) (value float64, ok bool) {
	if strings.EqualFold(cell, "true") {
		return 1, true
	}
	return 0, strings.EqualFold(cell, "false")
}

// ParseFloat reads a number that a program wrote.
func ParseFloat(word string) (float64, error) {
	v, err := strconv.ParseFloat(word, 64)
	if err == nil {
		return v, nil
	}
	if strings.EqualFold(strings.TrimLeft(word, "+-"), "nan") { // C prints a sign
		return math.NaN(), nil
	}
	return 0, notice.New("bad-value", "%s is not a number", Quote(word))
}

// Lines walks the lines of a text that have words on them, leaving out what follows a #.
type Lines struct {
	Rest   string
	Number int // of the last line read, from 1
	words  []string
}

// Next returns the words of the next line, valid until the next call, or nil at the end.
func (l *Lines) Next() []string {
	for l.Rest != "" {
		var line string
		line, l.Rest, _ = strings.Cut(l.Rest, "\n")
		line, _, _ = strings.Cut(line, "#")
		l.Number++
		l.words = l.words[:0]
		for word := range strings.FieldsSeq(line) {
			l.words = append(l.words, word)
			if len(l.words) > MaxColumns {
				break
			}
		}
		if len(l.words) > 0 {
			return l.words
		}
	}
	return nil
}

// StartLines walks the first bytes of the input, to tell a text format by. Comments do not count, however long they are.
func (in *Input) StartLines() *Lines {
	if in.startLines == "" {
		in.startLines = in.uncommentedStart()
	}
	return &Lines{Rest: in.startLines}
}

func (in *Input) uncommentedStart() string {
	const longestComments = 1 << 24
	for size := startBytes; ; size *= 8 {
		head := in.Head(size)
		var kept strings.Builder
		filled := 0
		for line := range strings.Lines(FeedLines(strings.TrimPrefix(head, ByteOrderMark))) {
			if strings.HasPrefix(line, "#") {
				kept.WriteByte('\n')
				continue
			}
			line = line[:min(len(line), startBytes-filled)]
			kept.WriteString(line)
			filled += len(line)
		}
		if filled >= startBytes/2 || len(head) < size || size >= longestComments {
			return kept.String()
		}
	}
}

// FeedLines ends with LF the lines of a header that end with CR alone. Every byte keeps its place.
func FeedLines(head string) string { return lineFeeder.Replace(head) }

var lineFeeder = strings.NewReplacer("\r\r\n", " \r\n", "\r\n", "\r\n", "\r", "\n")
