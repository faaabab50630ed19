// Package column decides what a reference's column holds, and reads the cells of any table accordingly.
package column

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/massdist/massdist/measure"
)

// Kind is what a column holds.
type Kind int

// The kinds. Only the first three can be tested.
const (
	Numbers Kind = iota
	Categories
	Truths // True and False
	FreeText
	Dates
	Empty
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

const (
	// fewValues is the most distinct values of a column that is surely one of categories.
	fewValues = 32
	// typos is the share of words up to which a column of few numbers is still one of numbers.
	typos = 0.02
)

// date matches the start of a day or a time of day as programs write it: 2024-01-31, 31.01.2024, 1/31/24, 12:30.
var date = regexp.MustCompile(`^(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|\d\d?:\d\d)(?:$|[ T:])`)

// KindOf decides by the reference's cells.
func KindOf(c *measure.Column) Kind {
	numbers := 0
	for _, x := range c.Numbers {
		if !math.IsNaN(x) {
			numbers++
		}
	}
	var filled, truths, dates int
	distinct := map[string]bool{}
	for _, text := range c.Texts {
		if text != "" {
			filled++
			distinct[text] = true
		}
		if _, isTruth := truth(text); isTruth {
			truths++
		}
	}
	for text := range distinct {
		if date.MatchString(text) {
			dates++
		}
	}
	words := float64(filled - numbers)
	fewNumbersAndWords := len(distinct) <= fewValues && words > typos*float64(filled) // such as 1, 2 and 3+
	switch {
	case numbers == 0 && filled == 0:
		return Empty
	case truths > 0 && truths == filled:
		return Truths
	case 2*numbers > filled && !fewNumbersAndWords:
		return Numbers
	case 2*dates > len(distinct):
		return Dates
	case len(distinct) > fewValues && 2*len(distinct) > filled:
		return FreeText
	}
	return Categories
}

func truth(text string) (value, ok bool) {
	value = strings.EqualFold(text, True)
	return value, value || strings.EqualFold(text, False)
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
		text := label(c, i, Truths)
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
		default:
			return strconv.FormatFloat(x, 'f', -1, 64)
		}
	}
	if len(c.Texts) == 0 {
		return ""
	}
	switch value, isTruth := truth(c.Texts[i]); {
	case value:
		return True
	case isTruth:
		return False
	}
	return c.Texts[i]
}
