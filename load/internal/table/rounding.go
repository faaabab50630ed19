package table

import (
	"math"
	"strconv"
	"strings"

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

// rounding goes by the finest of the first numbers in some columns. Whole numbers are exact.
func (t *sample) rounding(start int, cols []int) format.Rounding {
	places, digits := 0, 0
	for _, col := range cols {
		for _, cell := range t.column(start, col) {
			p, d := precision(cell)
			places, digits = max(places, p), max(digits, d)
		}
	}
	if places == 0 {
		return format.Rounding{}
	}
	return format.Rounding{Step: math.Pow10(-places), Digits: digits}
}

// precision returns the decimal places and the significant digits of a number: 4 and 3 for 1.20e-2.
func precision(cell string) (places, digits int) {
	if !startsLikeNumber(cell) {
		return 0, 0
	}
	if e := strings.IndexAny(cell, "eEdD"); e >= 0 {
		exponent, _ := strconv.ParseInt(cell[e+1:], 10, 16) // 0 for what is none
		cell = cell[:e]
		places = -int(exponent)
	}
	if mark := strings.LastIndexAny(cell, ".,"); mark >= 0 {
		places += len(cell) - mark - 1
	}
	for _, b := range []byte(strings.TrimLeft(cell, "+-0.,")) {
		if b-'0' <= 9 {
			digits++
		}
	}
	return places, digits
}
