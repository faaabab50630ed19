package column

import (
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/massdist/massdist/internal/colname"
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
	IDs
)

const (
	// fewValues is the most distinct values of a column that is surely one of categories.
	fewValues = 32
	// fewWords is the most distinct ones that can stand for an empty cell among numbers, as ? and none do.
	fewWords = 3
	// typos is the share of words up to which a column of few numbers is still one of numbers.
	typos = 0.02
	// firstRows decide whether a column names or dates the rows.
	firstRows = 500
)

// census counts a column's cells.
type census struct {
	numbers, words, truths, codes int
	distinct                      map[string]bool // of the texts, whether each is a word
}

func takeCensus(c *measure.Column) census {
	all := census{distinct: map[string]bool{}}
	for i := range c.Len() {
		isNumber := len(c.Numbers) > 0 && !math.IsNaN(c.Numbers[i])
		if isNumber {
			all.numbers++
		}
		if len(c.Texts) == 0 || c.Texts[i] == "" {
			continue
		}
		text := c.Texts[i]
		all.distinct[text] = !isNumber
		if _, isTruth := looseTruth(text); isTruth {
			all.truths++
		}
		if !isNumber {
			all.words++
		} else if isLongCode(text) {
			all.codes++
		}
	}
	return all
}

// count returns how many of the distinct words pass a test.
func (c census) count(test func(word string) bool) (n int) {
	for text, isWord := range c.distinct {
		if isWord && test(text) {
			n++
		}
	}
	return n
}

// isLongCode reports whether a whole number has more digits than a double keeps.
func isLongCode(text string) bool {
	const keptDigits = 15
	return len(text) > keptDigits && strings.Trim(text, "0123456789") == ""
}

// date matches the start of a day, a month or a time of day as programs write them. A version, such as 2.1.10, is none.
var date = regexp.MustCompile(`(?i)^(?:` +
	`\d{4}[-/.]\d\d?[-/.]\d\d?|(?:19|20)\d\d-\d\d$|\d\d?[-/]\d\d?[-/]\d{2,4}|\d\d?\.\d\d?\.\d{4}|\d\d\.\d\d\.\d\d|\d\d?:\d\d|` +
	`(?:\pL+,? )?(?:\d\d?\.?[- ]` + month + `|` + month + `(?: \d\d?,?)?)[- ]\d{2,4}` +
	`)(?:$|[ T:,])`)

const month = `(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\pL{0,6}\.?`

// KindOf decides by the cells of a reference's column, and by the header if it has one.
func KindOf(c *measure.Column, header []string, position int) Kind {
	all := takeCensus(c)
	filled := all.numbers + all.words
	distinctWords := all.count(func(string) bool { return true })
	mixed := len(all.distinct) <= fewValues && float64(all.words) > typos*float64(filled) // such as 1, 2 and 3+
	manyNumbers := len(all.distinct)-distinctWords > fewValues && distinctWords <= fewWords
	switch {
	case all.truths > 0 && all.truths == filled:
		return Truths
	case all.codes == 0 && (2*all.numbers > filled && !mixed || manyNumbers):
		return kindOfNumbers(c.Numbers, header, position)
	case 2*all.count(date.MatchString) > len(all.distinct):
		return Dates
	case len(all.distinct) > fewValues && 2*len(all.distinct) > filled:
		return FreeText
	}
	return Categories
}

var (
	// dateName and serialName match folded names.
	dateName   = regexp.MustCompile(`date|datum|time|epoch|^day$|^ts$|^dt$|(?:created|updated)(?:at|on)?$`)
	serialName = regexp.MustCompile(`(?:id|no|nr|num|number)$`)
)

// kindOfNumbers tells measurements from numbers that name or date their rows.
func kindOfNumbers(numbers []float64, header []string, position int) Kind {
	first := slices.DeleteFunc(slices.Clone(numbers[:min(len(numbers), firstRows)]), math.IsNaN)
	if header == nil || len(first) == 0 {
		return Numbers
	}
	name := colname.Fold(header[position])
	distinct := len(slices.Compact(slices.Sorted(slices.Values(first))))
	whole := !slices.ContainsFunc(first, func(x float64) bool { return x != math.Trunc(x) })
	isID := colname.IsID(header, position, func() []float64 { return first })
	isSerial := distinct > fewValues && (distinct == len(first) || slices.IsSorted(first))
	const repeats = 4 // of each value, on average, from which ids are those of groups
	switch {
	case isID && distinct <= fewValues && repeats*distinct <= len(first):
		return Categories
	case isID, serialName.MatchString(name) && whole && isSerial:
		return IDs
	case dateName.MatchString(name) && isMoment(slices.Min(first)) && isMoment(slices.Max(first)):
		return Dates
	}
	return Numbers
}

// isMoment reports whether a number may be a day such as 20240131, or count seconds or their thousandths,
// millionths or billionths from 1970 to a year between 1989 and 2096.
func isMoment(x float64) bool {
	for _, unit := range []float64{1, 1e3, 1e6, 1e9} {
		if 6e8 <= x/unit && x/unit <= 4e9 {
			return true
		}
	}
	return 19000101 <= x && x <= 21001231
}
