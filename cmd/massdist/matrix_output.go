package main

import (
	"io"

	"github.com/massdist/massdist/cmd/internal/answer"
	"github.com/massdist/massdist/cmd/massdist/internal/plot"
	"github.com/massdist/massdist/cmd/massdist/internal/save"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/pairwise"
)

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
func (m *matrix) present(entries [][]pairwise.Entry, metric pairwise.Metric) {
	shown := answer.Matrix{Metric: metric, Entries: entries, Tol: m.tol.value, Against: m.against != ""}
	shown.Rows, shown.Columns = m.names()
	table := save.Table{Rows: shown.Rows, Columns: shown.Columns, Values: m.AddMatrix(&shown)}
	if m.json {
		m.ListValues(&shown)
		m.ListUnconverged(&shown)
	} else if m.out == "" {
		m.SayTable(&shown)
	}
	m.describeAll(&m.Page, m.label)
	m.write(m.out, func(w io.Writer) error {
		format, _ := save.FormatOf(m.out) // checked with the flags
		return table.Write(w, format)
	})
	m.write(m.plot, func(w io.Writer) error {
		format, _ := plot.Format(m.plot)
		return plot.Matrix(w, format, plot.MatrixData{
			Rows: table.Rows, Columns: table.Columns, Values: table.Values, Unit: shown.Unit(),
		})
	})
}

// label is what the report calls file i of the set.
func (m *matrix) label(i int) string {
	switch {
	case m.against == "":
		return answer.Numbered(i)
	case i == 0:
		return "reference"
	}
	return answer.Numbered(i - 1)
}
