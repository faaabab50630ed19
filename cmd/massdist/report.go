package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strings"
	"text/tabwriter"

	"github.com/massdist/massdist/load"
)

// report is results by name, in the order in which they are shown. Nil stands for undefined.
type report []entry

type entry struct {
	key   string
	value any
}

func (r *report) add(key string, value any) { *r = append(*r, entry{key, value}) }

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
		fields = append(fields, fmt.Appendf(nil, "%q:%s", e.key, value))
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

func (r *report) writeJSON(w io.Writer, a, b *load.Data) error {
	for i, d := range []*load.Data{a, b} {
		input := report{
			{"file", d.Name}, {"format", d.Format}, {"as", d.As}, {"points", d.Measure.Len()}, {"dimension", d.Measure.Dim()},
			{"mass", d.Measure.Mass()}, {"columns", append([]string{}, d.Columns...)},
		}
		input.addIf("weight", d.Weight, d.Weight != "")
		r.add(sideNames[i], append(input, entry{"skipped", d.Skipped}, entry{"notes", append([]string{}, d.Notes...)}))
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(*r)
}

func (r *report) writeText(w io.Writer, a, b *load.Data) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for i, d := range []*load.Data{a, b} {
		m := d.Measure
		fmt.Fprintf(table, "%s  %s: %d points in %d-D, mass %.8g", sideNames[i], d.Name, m.Len(), m.Dim(), m.Mass())
		if len(d.Columns) > 0 {
			fmt.Fprintf(table, "; columns %s", strings.Join(d.Columns, ", "))
		}
		if d.Weight != "" {
			fmt.Fprintf(table, "; weight %s", d.Weight)
		}
		if d.Skipped > 0 {
			fmt.Fprintf(table, "; %d incomplete rows skipped", d.Skipped)
		}
		fmt.Fprintln(table)
		for _, note := range d.Notes {
			fmt.Fprintf(table, "   %s\n", note)
		}
	}
	fmt.Fprintln(table)
	for _, e := range *r {
		text := forPeople(e.value)
		if x, ok := e.value.(float64); ok && rough[e.key] {
			if text = fmt.Sprintf("%.2g", unsignedZero(x)); e.key == "seconds" && x >= 10 {
				text = fmt.Sprintf("%.0f", x)
			}
		}
		fmt.Fprintf(table, "%s\t%s\n", e.key, text)
	}
	return table.Flush()
}

var (
	sideNames = [2]string{"a", "b"}
	// rough names the figures whose digits mean little to a person.
	rough = map[string]bool{"residual": true, "gap": true, "error": true, "divergence_error": true, "seconds": true}
)
