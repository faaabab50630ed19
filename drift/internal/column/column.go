// Package column decides what a reference's column holds, and reads the cells of any table accordingly.
package column

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/massdist/massdist/measure"
)

// Cells are those of one column. They have Numbers for the kind of that name, and otherwise Labels.
type Cells struct {
	Numbers []float64 // finite, or NaN for an empty cell
	Labels  []string  // "" for an empty cell
}

// The labels of the kind Truths.
const (
	True  = "True"
	False = "False"
)

func truth(text string) (value, ok bool) {
	value = strings.EqualFold(text, True)
	return value, value || strings.EqualFold(text, False)
}

// looseTruth also takes the short words that databases and people write. They count only in a column of nothing else.
func looseTruth(text string) (value, ok bool) {
	const longest = len("false")
	if len(text) > longest {
		return false, false
	}
	word := strings.ToLower(text)
	value = slices.Contains([]string{"true", "t", "yes", "y"}, word)
	return value, value || slices.Contains([]string{"false", "f", "no", "n"}, word)
}

// Misfits are the cells of a column of numbers that are neither a finite number nor empty. They count as empty.
type Misfits struct {
	Count, Filled int // of them, and of all cells that are not empty
	FirstRow      int // from 0
	First         string
}

// Read returns a column's cells as some kind.
func Read(c *measure.Column, kind Kind) (Cells, Misfits) {
	if kind == Numbers {
		return readNumbers(c)
	}
	labels := make([]string, c.Len())
	for i := range labels {
		labels[i] = label(c, i, kind)
	}
	return Cells{Labels: labels}, Misfits{}
}

func readNumbers(c *measure.Column) (Cells, Misfits) {
	numbers, shared := c.Numbers, true
	if len(numbers) == 0 {
		numbers = slices.Repeat([]float64{math.NaN()}, c.Len())
	}
	set := func(i int, x float64) {
		if shared { // the caller's stay as they are
			numbers, shared = slices.Clone(numbers), false
		}
		numbers[i] = x
	}
	var misfits Misfits
	for i := range numbers {
		x := numbers[i]
		isWord := math.IsNaN(x) && len(c.Texts) > 0 && c.Texts[i] != ""
		if !math.IsNaN(x) || isWord {
			misfits.Filled++
		}
		if !isWord && !math.IsInf(x, 0) {
			continue
		}
		text := label(c, i, Numbers)
		switch text {
		case True:
			set(i, 1)
		case False:
			set(i, 0)
		default:
			set(i, math.NaN())
			if misfits.Count == 0 {
				misfits.FirstRow, misfits.First = i, text
			}
			misfits.Count++
		}
	}
	return Cells{Numbers: numbers}, misfits
}

// label spells a cell in one way, whichever program wrote it: 2.0 is 2, and TRUE is True.
func label(c *measure.Column, i int, kind Kind) string {
	if len(c.Numbers) > 0 && !math.IsNaN(c.Numbers[i]) {
		switch x := c.Numbers[i]; {
		case kind == Truths && x == 1:
			return True
		case kind == Truths && x == 0:
			return False
		case len(c.Texts) > 0 && isLongCode(c.Texts[i]):
			return c.Texts[i]
		default:
			return strconv.FormatFloat(x, 'f', -1, 64)
		}
	}
	if len(c.Texts) == 0 {
		return ""
	}
	value, isTruth := truth(c.Texts[i])
	if kind == Truths {
		value, isTruth = looseTruth(c.Texts[i])
	}
	switch {
	case value:
		return True
	case isTruth:
		return False
	}
	return c.Texts[i]
}

// Figure shows a cell's number: a whole one of everyday size in full, and another with seven digits.
func Figure(x float64) string {
	if x == math.Trunc(x) && math.Abs(x) < 1e15 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', 7, 64)
}
