package load

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// This file picks a table's rows: by Options.Where, and by what a scan says of its points.

// condition is that a column has one of some values.
type condition struct {
	col     int
	values  []string
	numbers []float64 // NaN for a value that is none
	met     []bool    // for each value, whether any row has it
}

func newCondition(col int, values []string) *condition {
	c := &condition{col: col, values: values, met: make([]bool, len(values))}
	for _, value := range values {
		x, err := strconv.ParseFloat(strings.TrimSpace(value), 64)
		if err != nil {
			x = math.NaN()
		}
		c.numbers = append(c.numbers, x)
	}
	return c
}

// holds compares a cell as text and as a number. Ids of over 15 digits can be equal as numbers, and still differ.
func (c *condition) holds(text string, number float64) bool {
	const exactWhole = 1 << 53
	found := false
	for k, value := range c.values {
		sameNumber := number == c.numbers[k] && (text == "" || math.Abs(number) < exactWhole)
		// An array of 32-bit numbers has no text, and no 0.1 either.
		sameSingle := text == "" && number == float64(float32(c.numbers[k]))
		sameText := text == strings.TrimSpace(value) && (text != "" || math.IsNaN(number))
		_, isTruth := format.Truth(text)
		if sameNumber || sameSingle || sameText || isTruth && strings.EqualFold(text, value) {
			c.met[k], found = true, true
		}
	}
	return found
}

// cellsOf passes put the picked cells of each row. Those of a format that has only numbers have no text.
func cellsOf(t *format.Table, picks []int, put func(texts []string, numbers []float64) error) error {
	if t.Text != nil {
		return t.Text.Cells(picks, put)
	}
	texts := make([]string, len(picks))
	return t.Read(picks, func(row []float64) error { return put(texts, row) })
}

// pickRows sets t.Wanted, unless all rows are. It returns the columns that Options.Where names.
func (c *cloud) pickRows(in *format.Input, t *format.Table) (named []int, err error) {
	var conditions []*condition
	for _, name := range slices.Sorted(maps.Keys(c.opt.Where)) {
		cols, err := c.find(t, name)
		if err != nil {
			return nil, err
		}
		named = append(named, cols[0])
		conditions = append(conditions, newCondition(cols[0], c.opt.Where[name]))
	}
	picks := slices.Clone(named)
	// marked returns a test of a row for some marks. A condition on their column takes their place.
	marked := func(m *format.Marks) func(numbers []float64) bool {
		if m == nil || slices.Contains(named, m.Column) {
			return func([]float64) bool { return false }
		}
		slot := len(picks)
		picks = append(picks, m.Column)
		return func(numbers []float64) bool { return slices.Contains(m.Values, numbers[slot]) }
	}
	isWithheld, isNoise := marked(t.Withheld), marked(t.Noise)
	if len(picks) == 0 {
		return nil, nil
	}
	if err := in.Spend("the choice of rows", float64(t.Len)); err != nil {
		return nil, err
	}
	wanted := make([]bool, 0, t.Len)
	var kept, withheld, noise int
	err = cellsOf(t, picks, func(texts []string, numbers []float64) error {
		keep := true
		for slot, condition := range conditions {
			keep = condition.holds(texts[slot], numbers[slot]) && keep
		}
		switch {
		case keep && isWithheld(numbers):
			withheld++
			keep = false
		case keep && isNoise(numbers):
			noise++
			kept++
		case keep:
			kept++
		}
		wanted = append(wanted, keep)
		if len(wanted)%rowsPerCheck == 0 {
			return in.Err()
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if kept < len(wanted) {
		t.Wanted = wanted
	}
	c.wanted = kept
	c.tellOfMarks(t, withheld, noise)
	return named, c.tellOfConditions(t, conditions)
}

func (c *cloud) tellOfMarks(t *format.Table, withheld, noise int) {
	if withheld > 0 {
		c.note("left out %s that the file marks as withheld", format.Plural(withheld, "point"))
	}
	if noise > 0 {
		c.warn("noise-points", "%s of the noise classes %v were read: name the classes that you want, as in %v",
			format.Plural(noise, "point"), t.Noise.Values, option.Where.To(t.Name(t.Noise.Column)+"=1,2"))
	}
}

// tellOfConditions warns of a value that no row has, which may be mistyped, and refuses a table with no row left.
func (c *cloud) tellOfConditions(t *format.Table, conditions []*condition) error {
	var unmet *notice.Notice
	for _, condition := range conditions {
		k := slices.Index(condition.met, false)
		if k < 0 || unmet != nil {
			continue
		}
		var examples string
		if t.Text != nil {
			cells, _ := t.Text.Top(condition.col)
			slices.Sort(cells)
			examples = "; its first rows have " + format.List(slices.Compact(cells))
		}
		unmet = notice.New("no-such-value", "%v asks for %s, which no row has in %s%s",
			option.Where, format.Quote(condition.values[k]), t.Cite(condition.col), examples)
	}
	switch {
	case c.wanted == 0 && conditions == nil:
		return notice.New("no-points", "no points: all are withheld")
	case c.wanted == 0 && unmet == nil:
		return notice.New("no-points", "no points: no row meets all of %v", option.Where)
	case c.wanted == 0:
		return notice.New("no-points", "no points: %w", unmet)
	case unmet != nil:
		c.addWarning(unmet)
	}
	if conditions != nil {
		c.note("kept %d of %s (see %v)", c.wanted, format.Plural(int(t.Len), "row"), option.Where)
	}
	return nil
}
