package table

import (
	"slices"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// sample is the top of a table.
type sample struct {
	rows      []row // neither blank nor comments
	comments  []row
	separator byte
	width     int    // of most rows with numbers
	numeric   []bool // for each column, whether its cells are mostly numbers
	onlyWords bool   // whether no cell is a number
}

// sampleCells bounds the sample of a very wide table.
const sampleCells = 10 * format.MaxColumns

// takeSample reads the top of a table. One without any number is an error, unless wordsSuffice.
func takeSample(s scanner, wordsSuffice bool) (*sample, error) {
	top := &sample{separator: s.separator}
	cells := 0
	for len(top.rows) < sampleRows && cells < sampleCells && s.scan() {
		r := s.row
		r.cells = slices.Clone(r.cells)
		cells += len(r.cells)
		if r.comment {
			top.comments = top.comments[max(0, len(top.comments)-sampleRows):] // only the latest matter
			top.comments = append(top.comments, r)
		} else if !r.blank() {
			top.rows = append(top.rows, r)
		}
	}
	if s.err != nil {
		return nil, s.err
	}
	top.findWidth()
	if top.width == 0 && len(top.rows) > 1 && wordsSuffice {
		top.onlyWords = true
		top.width = len(top.rows[0].cells)
	}
	if top.width == 0 && len(top.rows) > 0 {
		last := top.rows[len(top.rows)-1]
		return nil, notice.New("no-points", "%w, and line %d is %s (see %v)",
			format.ErrNoPoints, last.line, format.Quote(last.text), option.Separator)
	}
	if top.width == 0 {
		return nil, format.ErrNoPoints
	}
	top.findNumeric()
	return top, nil
}

// findWidth takes the commonest width, less the empty cells that end every row.
func (t *sample) findWidth() {
	// For each width: its rows, the numbers in them, and the most cells that one of them fills.
	rows, numbers, used := map[int]int{}, map[int]int{}, map[int]int{}
	common := 0
	for _, r := range t.rows {
		n := len(r.cells)
		found := countNumbers(r.cells)
		if found == 0 {
			continue
		}
		rows[n]++
		numbers[n] += found
		used[n] = max(used[n], filled(r.cells))
		if rows[n] > rows[common] || rows[n] == rows[common] && numbers[n] > numbers[common] {
			common = n
		}
	}
	t.width = used[common]
}

func (t *sample) findNumeric() {
	numbers, texts := make([]int, t.width), make([]int, t.width)
	for _, r := range t.rows {
		if !fits(r.cells, t.width) || countNumbers(r.cells) == 0 {
			continue
		}
		for col, cell := range r.cells[:t.width] {
			if isNumber(cell) {
				numbers[col]++
			} else if isText(cell) && !isSheetError(cell) {
				texts[col]++
			}
		}
	}
	for col := range t.width {
		t.numeric = append(t.numeric, holdsNumbers(numbers[col], texts[col]))
	}
}

// holdsNumbers tells a numeric column with mistakes from a text column with a
// rare number. It leans to the first, which is an error that the user sees.
func holdsNumbers(numbers, texts int) bool { return numbers > 0 && 10*numbers >= texts }

// fits reports whether a row has width cells, apart from trailing separators.
func fits(cells []string, width int) bool { return len(cells) >= width && filled(cells) <= width }

// every reports whether all items pass a test.
func every[T any](items []T, test func(T) bool) bool {
	return !slices.ContainsFunc(items, func(item T) bool { return !test(item) })
}
