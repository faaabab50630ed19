package main

import (
	"fmt"
	"io"

	"github.com/massdist/massdist/cmd/internal/answer"
	"github.com/massdist/massdist/cmd/massdist/internal/plot"
	"github.com/massdist/massdist/cmd/massdist/internal/save"
)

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
			if v.Err != nil {
				records = append(records, []any{v.File, nil, nil, nil, nil, nil, nil, nil, withFlags(v.Err)})
				continue
			}
			records = append(records, []any{v.File, v.Rows, nil, v.PValue, v.Drift, nil, nil, nil, nil})
			for _, c := range v.Columns {
				records = append(records, []any{v.File, v.Rows, c.Name, c.PValue, c.Drift, c.What, c.From, c.To, nil})
			}
		}
		return save.WriteRecords(w, header, records)
	})
	m.write(m.plot, func(w io.Writer) error {
		format, err := plot.Format(m.plot)
		if err != nil {
			return err
		}
		data := plot.DriftData{Reference: m.reference.Name, Level: m.level.value, Figures: answer.Figures}
		for _, v := range m.verdicts {
			data.Files = append(data.Files, v.File)
			data.Results = append(data.Results, v.Result)
		}
		return plot.Drift(w, format, data)
	})
}
