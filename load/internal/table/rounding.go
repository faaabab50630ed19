package table

import (
	"github.com/massdist/massdist/load/internal/format"
)

// column returns the cells of a column from line start on.
func (t *sample) column(start, col int) (cells []string) {
	for _, r := range t.rows {
		if r.line >= start && col < len(r.cells) {
			cells = append(cells, r.cells[col])
		}
	}
	return cells
}

// rounding goes by the first numbers in some columns.
func (t *sample) rounding(start int, cols []int) format.Rounding {
	var cells []string
	for _, col := range cols {
		cells = append(cells, t.column(start, col)...)
	}
	return format.RoundingOf(cells)
}
