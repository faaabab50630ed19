// Package answer puts results into words and into named figures. The command and the C library share it,
// so that both give the same keys and say the same.
package answer

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"text/tabwriter"
	"unicode/utf8"

	"github.com/massdist/massdist/cmd/internal/printable"
	"github.com/massdist/massdist/notice"
)

// Page is all that is said of one result.
type Page struct {
	Words    []string // what the result means, for people
	Inputs   []string // how the inputs were read, for people
	Report   Report   // for people and for the JSON
	JSONOnly Report   // what the lines above say, and what is too long for a line

	// Wording names a setting as the reader knows it, and Listing says where that reader finds what the words leave out.
	Wording func(notice.Setting) string
	Listing string
	// Length shows a distance with its unit. Nil shows the number alone.
	Length func(float64) string

	warnings []string
	notices  []Report // the warnings again, each with its code and cures
}

// Say adds a line to the words. A [notice.Setting] among the arguments takes the reader's name for it.
func (p *Page) Say(format string, args ...any) {
	p.Words = append(p.Words, p.Word(notice.New("note", format, args...)))
}

// Word returns the text of an error or a warning, with the reader's names for the settings in it.
func (p *Page) Word(err error) string { return notice.Word(err, p.Wording) }

// Warn records why the answer may not be what was meant. It returns the text, or "" if that was said before.
func (p *Page) Warn(warning *notice.Notice) string {
	text := p.Word(warning)
	if slices.Contains(p.warnings, text) {
		return ""
	}
	cures := []string{}
	for _, cure := range warning.Cures() {
		if name := p.Wording(cure); !slices.Contains(cures, name) {
			cures = append(cures, name)
		}
	}
	p.warnings = append(p.warnings, text)
	p.notices = append(p.notices, Report{{"code", warning.Code}, {"message", text}, {"cures", cures}})
	return text
}

func (p *Page) length(x float64) string {
	if p.Length == nil {
		return Rounded(x)
	}
	return p.Length(x)
}

// WriteJSON writes the figures and the warnings as one object.
func (p *Page) WriteJSON(w io.Writer) error {
	// These are copied so that they are empty lists, and not null, where there is no warning.
	warnings := Report{{"warnings", append([]string{}, p.warnings...)}, {"notices", append([]Report{}, p.notices...)}}
	text, err := json.MarshalIndent(slices.Concat(p.Report, p.JSONOnly, warnings), "", "  ")
	if err != nil {
		return err
	}
	// JSON allows some characters raw that a terminal would obey.
	var safe []byte
	for _, r := range string(text) {
		if r == '\n' || r > 0xffff || printable.IsText(r) {
			safe = utf8.AppendRune(safe, r)
		} else {
			safe = fmt.Appendf(safe, `\u%04x`, r)
		}
	}
	_, err = w.Write(append(safe, '\n'))
	return err
}

// WriteText writes the page for people.
func (p *Page) WriteText(w io.Writer) error {
	var out bytes.Buffer // so that a failed write is not lost among many
	table := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	for _, paragraph := range [][]string{p.Words, p.Inputs} {
		for _, line := range paragraph {
			fmt.Fprintln(table, printable.String(line))
		}
		if len(paragraph) > 0 {
			fmt.Fprintln(table)
		}
	}
	for _, e := range p.Report {
		text := forPeople(e.value)
		if x, ok := e.value.(float64); ok && rough[e.key] {
			text = fmt.Sprintf("%.2g", UnsignedZero(x))
			if e.key == "seconds" && x >= 10 {
				text = fmt.Sprintf("%.0f", x)
			}
		}
		fmt.Fprintf(table, "%s\t%s\n", e.key, printable.String(text))
	}
	if err := table.Flush(); err != nil {
		return err
	}
	_, err := out.WriteTo(w)
	return err
}

// rough names the figures whose digits mean little to a person.
var rough = map[string]bool{"residual": true, "gap": true, "error": true, "divergence_error": true, "seconds": true}
