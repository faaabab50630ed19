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
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/pairwise"
)

// valueNames says what each metric's values are.
var valueNames = map[string]string{"divergence": "divergence", "mmd": "MMD²", "wasserstein": "exact cost"}

func (m *matrix) checkOut() error {
	if format, _ := save.FormatOf(m.out); format != save.CSV && format != save.NPY {
		return usagef("--out %s: end the name in .csv or .npy", m.out)
	}
	return nil
}

// The bytes of a value while it is written to a file, and while it is printed, which takes several copies of its text.
const writtenBytes, printedBytes = 40, 200

// valueBytes returns the memory that the report takes for each value.
func (m *matrix) valueBytes() float64 {
	if !m.json && m.out != "" {
		return writtenBytes
	}
	return printedBytes
}

// checkRoom refuses, before the long work, a report that would not fit in the budget.
func (m *matrix) checkRoom() error {
	rows, columns := m.names()
	what := "writing the values"
	if m.valueBytes() == printedBytes {
		what = "printing the values (--out without --json takes less)"
	}
	err := memory.Check(what, m.valueBytes()*float64(len(rows))*float64(len(columns)), m.budget())
	m.moreSteps = err != nil // the comparisons have not been asked what they need
	return err
}

// present fills the page and queues the outputs.
// A value that has not converged is left out of the table, and listed apart.
func (m *matrix) present(entries [][]pairwise.Entry, used report) {
	var table save.Table
	table.Rows, table.Columns = m.names()
	table.Values = make([]float64, 0, len(table.Rows)*len(table.Columns))
	var worst float64
	unconverged := []report{}
	for i, row := range entries {
		for j, e := range row {
			if e.Converged {
				table.Values = append(table.Values, unsignedZero(e.Value))
				worst = max(worst, e.Error)
				continue
			}
			table.Values = append(table.Values, math.NaN())
			if m.isPair(i, j) && m.json {
				partial := report{{"row", i}, {"column", j}, {"value", e.Value}, {"error", e.Error}}
				unconverged = append(unconverged, partial)
			}
		}
	}
	converged := !slices.ContainsFunc(table.Values, math.IsNaN)
	m.report = append(report{{"metric", m.metric.value}, {"error", worst}, {"converged", converged}}, used...)
	m.jsonOnly.add("files", table.Columns)
	m.jsonOnly.addIf("against", table.Rows[0], m.against != "")
	m.jsonOnly.add("values", valueRows(table))
	m.jsonOnly.add("unconverged", unconverged)
	m.describeAll(&m.page, m.label)
	m.sayExtremes(table)
	if !converged {
		remedy := "--max-iter or --tol"
		if m.metric.value == "mmd" {
			remedy = "--tol"
		}
		m.say("Pairs that did not converge have no value. A larger %s may give them one.", remedy)
	}
	if m.out == "" && !m.json {
		m.sayTable(table)
	}
	m.write(m.out, func(w io.Writer) error {
		format, _ := save.FormatOf(m.out) // checked with the flags
		return table.Write(w, format)
	})
	m.write(m.plot, func(w io.Writer) error {
		format, _ := plot.Format(m.plot)
		return plot.Matrix(w, format, plot.MatrixData{
			Rows: table.Rows, Columns: table.Columns, Values: table.Values, Unit: valueNames[m.metric.value],
		})
	})
}

// isPair picks one entry for each pair that was compared.
func (m *matrix) isPair(row, column int) bool { return row < column || m.against != "" }

// label is what the report calls file i of the set.
func (m *matrix) label(i int) string {
	switch {
	case m.against == "":
		return numbered(i)
	case i == 0:
		return "reference"
	}
	return numbered(i - 1)
}

func (m *matrix) sayExtremes(t save.Table) {
	n := len(t.Columns)
	least, most := -1, -1
	for k, x := range t.Values {
		if !m.isPair(k/n, k%n) || math.IsNaN(x) {
			continue
		}
		if least < 0 || x < t.Values[least] {
			least = k
		}
		if most < 0 || x > t.Values[most] {
			most = k
		}
	}
	say := func(which string, k int) {
		m.say("The %s is %.4g, between %s and %s.",
			which+valueNames[m.metric.value], t.Values[k], t.Rows[k/n], t.Columns[k%n])
	}
	if least != most {
		say("least ", least)
		say("greatest ", most)
	} else if least >= 0 {
		say("", least)
	}
}

// sayTable shows the values by the numbers that the files have in the report. A single row is shown as a column.
func (m *matrix) sayTable(t save.Table) {
	const cell = "%13s"
	n := len(t.Columns)
	head := fmt.Sprintf(cell, "reference")
	if m.against == "" {
		head = ""
		for j := range n {
			head += fmt.Sprintf(cell, numbered(j))
		}
	}
	width := len(numbered(n - 1))
	m.say("")
	m.say("%*s%s", width, "", head)
	for i := range n {
		var line strings.Builder
		for _, x := range t.Values[i*len(t.Rows):][:len(t.Rows)] {
			fmt.Fprintf(&line, cell, cmp.Or(strings.TrimPrefix(strconv.FormatFloat(x, 'g', 6, 64), "NaN"), "?"))
		}
		m.say("%*s%s", width, numbered(i), line.String())
	}
}

// valueRows is a table's values in JSON, with null for those that are missing.
type valueRows save.Table

func (t valueRows) MarshalJSON() ([]byte, error) {
	text := []byte{'['}
	for row := range slices.Chunk(t.Values, len(t.Columns)) {
		text = append(text, '[')
		for _, x := range row {
			if math.IsNaN(x) {
				text = append(text, "null,"...)
			} else {
				text = append(strconv.AppendFloat(text, x, 'g', -1, 64), ',')
			}
		}
		text = append(text[:len(text)-1], "],"...)
	}
	return append(text[:len(text)-1], ']'), nil
}
