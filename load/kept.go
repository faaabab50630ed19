package load

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/massdist/massdist/internal/colname"
	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/measure"
)

// Keep says which of a table's columns besides the coordinates and the weight go into [Data.Kept].
type Keep int

// The choices of columns to keep.
const (
	KeepNone Keep = iota
	KeepID        // the one that names the rows, if there is one
	KeepAll       // that one first, and then all others
)

// readBeside reads, as text and for each point, the labels and the columns to keep. Used are the coordinates and the weight.
func (c *cloud) readBeside(in *format.Input, t *format.Table, used, label []int) error {
	picks := slices.Clone(label)
	if c.opt.Keep != KeepNone {
		if id := idColumn(t, used); id >= 0 {
			picks = append(picks, id)
			c.HasID = true
		}
	}
	for col := 0; col < t.Width && c.opt.Keep == KeepAll; col++ {
		if !slices.Contains(used, col) && !slices.Contains(picks[len(label):], col) {
			picks = append(picks, col)
		}
	}
	if len(picks) == 0 {
		return nil
	}
	const bytesPerText = 32
	if err := in.Spend("the columns that are kept", bytesPerText*float64(c.points)*float64(len(picks))); err != nil {
		return err
	}
	columns := make([]measure.Column, len(picks))
	for slot, col := range picks {
		columns[slot] = measure.Column{Name: t.Label(col), Texts: make([]string, 0, c.points)}
	}
	row := 0
	err := cellsOf(t, picks, func(texts []string, numbers []float64) error {
		row++
		point := len(columns[0].Texts)
		if point == c.points || c.Rows != nil && c.Rows[point] != row {
			return nil
		}
		for slot, text := range texts {
			// A number stays as it was written, with any leading zeros, unless that was in another notation.
			if x, err := strconv.ParseFloat(text, 64); !math.IsNaN(numbers[slot]) && (err != nil || x != numbers[slot]) {
				text = strconv.FormatFloat(numbers[slot], 'f', -1, 64)
			}
			columns[slot].Texts = append(columns[slot].Texts, strings.Clone(text)) // or it would keep the whole file alive
		}
		return in.Err()
	})
	if label != nil {
		c.Labels = columns[0].Texts
	}
	c.Kept = columns[len(label):]
	return err
}

// idColumn returns the first column that names the rows, or −1. An id or a name goes before an unnamed index.
func idColumn(t *format.Table, used []int) int {
	index := -1
	for col := range t.Width {
		switch {
		case slices.Contains(used, col):
		case t.Text == nil:
			if colname.Among(t.Name(col), "id pointid") {
				return col
			}
		case t.Text.Kinds[col] == format.Words:
			cells, _ := t.Text.Top(col)
			slices.Sort(cells)
			if len(cells) == len(slices.Compact(cells)) {
				return col
			}
		case !isID(t, col):
		case !colname.IsUnnamedIndex(t.Name(col)):
			return col
		case index < 0:
			index = col
		}
	}
	return index
}
