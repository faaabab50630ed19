package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/massdist/massdist/cmd/massdist/internal/plot"
	"github.com/massdist/massdist/cmd/massdist/internal/save"
	"github.com/massdist/massdist/drift"
)

// describe fills the page: a block of words for each batch, how the reference was read, and the figures.
func (m *monitor) describe(reference *drift.Reference) {
	rows := m.reference.Columns[0].Len()
	var list []report
	for _, v := range m.verdicts {
		if len(m.words) > 0 {
			m.say("")
		}
		m.sayVerdict(v, rows)
		list = append(list, v.report())
	}
	drifted, failed := m.tally()
	if tested := len(m.verdicts) - failed; tested > 1 {
		m.say("")
		m.say("%d of %s drifted. Without any drift, chance alone would flag up to %s on average.",
			drifted, batches(tested), rounded(float64(tested)*reference.Options.Level))
	}
	m.inputs = []string{
		fmt.Sprintf("reference  %s: %s; columns %s", m.reference.Name, plural(rows, "row"), listed(reference.Columns)),
	}
	notes := []string{}
	for _, note := range slices.Concat(m.reference.Remarks, reference.Notes) {
		m.inputs = append(m.inputs, "   "+withFlags(note))
		notes = append(notes, withFlags(note))
	}
	m.report.extend(report{
		{"drifted", drifted}, {"level", reference.Options.Level}, {"permutations", reference.Options.Permutations},
	})
	m.jsonOnly.extend(report{{"seed", m.seed}, {"batches", list}, {"reference", report{
		{"file", m.reference.Name}, {"format", m.reference.Format}, {"rows", rows},
		{"columns", reference.Columns}, {"notes", notes},
	}}})
}

// report returns the verdict for the JSON.
func (v verdict) report() report {
	if v.err != nil {
		return report{{"file", v.file}, {"rows", nil}, {"p_value", nil}, {"drift", nil}, {"error", withFlags(v.err)}}
	}
	var columns report
	for _, c := range v.Columns {
		columns.add(c.Name, report{
			{"p_value", c.PValue}, {"drift", c.Drift}, {"rank", c.Rank}, {"what", c.What}, {"from", c.From}, {"to", c.To},
		})
	}
	var unusual []int
	for _, row := range v.Unusual {
		unusual = append(unusual, row.Index+1)
	}
	joint := report{{"p_value", v.Joint.PValue}, {"reference_rows", v.Joint.ReferenceRows}, {"rows", v.Joint.BatchRows}}
	return report{
		{"file", v.file}, {"rows", v.Rows}, {"p_value", v.PValue}, {"drift", v.Drift},
		{"joint", joint}, {"columns", columns}, {"unusual", unusual},
	}
}

// drifted returns the columns that have, the plainest first.
func (v verdict) drifted() []drift.Column {
	columns := slices.DeleteFunc(slices.Clone(v.Columns), func(c drift.Column) bool { return !c.Drift })
	slices.SortFunc(columns, func(a, b drift.Column) int { return a.Rank - b.Rank })
	return columns
}

func (m *monitor) sayVerdict(v verdict, referenceRows int) {
	if v.err != nil {
		m.say("%s: NOT TESTED", v.file)
		m.say("  %s", strings.TrimPrefix(withFlags(v.err), v.file+": "))
		return
	}
	outcome := "no drift found"
	if v.Drift {
		outcome = "DRIFT"
	}
	m.say("%s: %s (p = %.2g, %s)", v.file, outcome, v.PValue, plural(v.Rows, "row"))
	columns := v.drifted()
	for _, c := range columns[:min(len(columns), mostSaid)] {
		m.say("  %s: %s (p = %.2g)", c.Name, changeInWords(c), c.PValue)
	}
	if more := len(columns) - mostSaid; more > 0 {
		m.say("  and %d more columns, which --json and --out list.", more)
	}
	if v.Drift && len(columns) == 0 {
		m.say("  No column has changed clearly on its own. The change is in how they go together, or is spread over many.")
	}
	if v.Joint.BatchRows < v.Rows {
		m.say("  Each column was tested on all rows, and the rows as wholes on a sample: %d, against %d of %d.",
			v.Joint.BatchRows, v.Joint.ReferenceRows, referenceRows)
	}
	if v.Drift || v.Unusual[0].Column != "" {
		m.say("  Least like the reference: %s.", rowsInWords(v.Unusual))
	}
}

// changeInWords is such as "the median rose from 44 to 59".
func changeInWords(c drift.Column) string {
	from, to := figures(c)
	switch {
	case c.To > c.From:
		return fmt.Sprintf("the %s rose from %s to %s", c.What, from, to)
	case c.To < c.From:
		return fmt.Sprintf("the %s fell from %s to %s", c.What, from, to)
	}
	return fmt.Sprintf("the %s stayed at %s", c.What, from)
}

// figures shows both with three digits, or with as many more as it takes to show two of their difference.
func figures(c drift.Column) (from, to string) {
	if c.IsShare {
		return percent(c.From), percent(c.To)
	}
	digits := 3
	if c.From != c.To {
		size := max(math.Abs(c.From), math.Abs(c.To))
		digits = min(max(digits, 2+int(math.Ceil(math.Log10(size/math.Abs(c.To/2-c.From/2)/2)))), 17)
	}
	show := func(x float64) string {
		short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64)
		if size := math.Abs(short); size >= 1e-4 && size < 1e15 {
			return strconv.FormatFloat(short, 'f', -1, 64)
		}
		return strconv.FormatFloat(unsignedZero(x), 'g', digits, 64)
	}
	return show(c.From), show(c.To)
}

// rowsInWords is such as "rows 8 (age is 9999), 31, 7".
func rowsInWords(rows []drift.Row) string {
	const most = 3
	var parts []string
	for _, row := range rows[:min(len(rows), most)] {
		part := strconv.Itoa(row.Index + 1)
		if row.Column != "" {
			part += fmt.Sprintf(" (%s is %.40s)", row.Column, cmp.Or(row.Cell, "empty"))
		}
		parts = append(parts, part)
	}
	if len(parts) == 1 {
		return "row " + parts[0]
	}
	return "rows " + strings.Join(parts, ", ")
}

// checkOutFormat refuses a name for --out that promises something else than a CSV.
func (m *monitor) checkOutFormat() error {
	if format, err := save.FormatOf(m.out); err != nil || format != save.CSV {
		return fmt.Errorf("cannot tell what to write to %s: end the name in .csv", m.out)
	}
	return nil
}

// writeVerdicts queues --out and --plot.
func (m *monitor) writeVerdicts() {
	m.write(m.out, func(w io.Writer) error {
		header := []string{"file", "rows", "column", "p_value", "drift", "what", "from", "to", "error"}
		var records [][]any
		for _, v := range m.verdicts {
			if v.err != nil {
				records = append(records, []any{v.file, nil, nil, nil, nil, nil, nil, nil, withFlags(v.err)})
				continue
			}
			records = append(records, []any{v.file, v.Rows, nil, v.PValue, v.Drift, nil, nil, nil, nil})
			for _, c := range v.Columns {
				records = append(records, []any{v.file, v.Rows, c.Name, c.PValue, c.Drift, c.What, c.From, c.To, nil})
			}
		}
		return save.WriteRecords(w, header, records)
	})
	m.write(m.plot, func(w io.Writer) error {
		format, err := plot.Format(m.plot)
		if err != nil {
			return err
		}
		data := plot.DriftData{Reference: m.reference.Name, Level: m.level.value, Figures: figures}
		for _, v := range m.verdicts {
			data.Files = append(data.Files, v.file)
			data.Results = append(data.Results, v.Result)
		}
		return plot.Drift(w, format, data)
	})
}
