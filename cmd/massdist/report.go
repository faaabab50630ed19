package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"
	"unicode/utf8"

	"github.com/massdist/massdist/cmd/massdist/internal/printable"
)

// report is results by name, in the order in which they are shown. Nil stands for undefined.
type report []entry

type entry struct {
	key   string
	value any
}

func (r *report) add(key string, value any) { *r = append(*r, entry{key, value}) }

// extend adds several entries.
func (r *report) extend(more report) { *r = append(*r, more...) }

// addIf adds a value that is undefined unless ok.
func (r *report) addIf(key string, value any, ok bool) {
	if !ok {
		value = nil
	}
	r.add(key, value)
}

// MarshalJSON keeps the order, and writes infinity as "inf".
func (r report) MarshalJSON() ([]byte, error) {
	var fields [][]byte
	for _, e := range r {
		if x, ok := e.value.(float64); ok && math.IsInf(x, 1) {
			e.value = "inf"
		} else if ok {
			e.value = unsignedZero(x)
		}
		value, err := json.Marshal(e.value)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", e.key, err)
		}
		key, err := json.Marshal(e.key) // which may be a column's name
		if err != nil {
			return nil, err
		}
		fields = append(fields, fmt.Appendf(nil, "%s:%s", key, value))
	}
	return fmt.Appendf(nil, "{%s}", bytes.Join(fields, []byte(","))), nil
}

// String is the form in which a nested report is shown to people.
func (r report) String() string {
	var parts []string
	for _, e := range r {
		parts = append(parts, e.key+" "+forPeople(e.value))
	}
	return strings.Join(parts, ", ")
}

// unsignedZero turns −0, which puzzles readers, into 0.
func unsignedZero(x float64) float64 {
	if x == 0 {
		return 0
	}
	return x
}

func forPeople(value any) string {
	switch v := value.(type) {
	case nil:
		return "undefined"
	case float64:
		return strings.Replace(fmt.Sprintf("%.8g", unsignedZero(v)), "+Inf", "inf", 1)
	}
	return fmt.Sprint(value)
}

// page is all that a subcommand prints.
type page struct {
	words    []string // what the result means, for people
	inputs   []string // how the files were read, for people
	report   report   // for people and for the JSON
	jsonOnly report   // what the lines above say, and what is too long for a line
	warnings []string
	notices  []report // the warnings again, each with its code and cures
}

func (p *page) writeJSON(w io.Writer) error {
	// These are copied so that they are empty lists, and not null, where there is no warning.
	warnings := report{{"warnings", append([]string{}, p.warnings...)}, {"notices", append([]report{}, p.notices...)}}
	text, err := json.MarshalIndent(slices.Concat(p.report, p.jsonOnly, warnings), "", "  ")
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

func (p *page) writeText(w io.Writer) error {
	var out bytes.Buffer // so that a failed write is not lost among many
	table := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	for _, paragraph := range [][]string{p.words, p.inputs} {
		for _, line := range paragraph {
			fmt.Fprintln(table, printable.String(line))
		}
		if len(paragraph) > 0 {
			fmt.Fprintln(table)
		}
	}
	for _, e := range p.report {
		text := forPeople(e.value)
		if x, ok := e.value.(float64); ok && rough[e.key] {
			text = fmt.Sprintf("%.2g", unsignedZero(x))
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
