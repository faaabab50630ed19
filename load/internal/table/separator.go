package table

import (
	"slices"
	"strings"

	"github.com/massdist/massdist/load/internal/format"
)

// sampleRows is how many rows decide the separator and the header. Every row
// is then held to that decision.
const sampleRows = 500

var separatorNames = map[byte]string{',': "comma", ';': "semicolon", '\t': "tab", '|': "pipe", ' ': "space"}

// SeparatorNamed finds a separator by its name or its character. It is 0 for "auto" or no name.
func SeparatorNamed(name string) (byte, bool) {
	switch name {
	case "", "auto":
		return 0, true
	case `\t`:
		return '\t', true
	}
	for separator, known := range separatorNames {
		if name == known {
			return separator, true
		}
	}
	return name[0], len(name) == 1 && strings.Contains(",;\t| :!$&*/=?@\\^_~", name)
}

// findSeparator lets the first lines vote. It returns 0 for a single column.
// If there are counts of points among the lines, those do not vote.
func findSeparator(text string, counts bool) byte {
	votes := map[byte]int{}
	voters := 0
	spaced := false // whether some line has nothing but numbers between spaces
	for line := range strings.Lines(text) {
		trimmed := strings.TrimSpace(line)
		if trimmed == "" || isComment(trimmed) || counts && isCount(trimmed) {
			continue
		}
		if separator, ok := vote(line); ok {
			votes[separator]++
			spaced = spaced || separator == ' ' && !slices.ContainsFunc(split(line, ' '), isText)
		}
		voters++
		if voters == sampleRows {
			break
		}
	}
	best := byte(',')
	for _, separator := range []byte{' ', 0, ',', '|', ';', '\t'} { // the later wins a tie
		if votes[separator] >= max(votes[best], 1) {
			best = separator
		}
	}
	if spaced && (best == '\t' || best == 0) {
		return ' ' // which splits those lines too
	}
	return best
}

// vote returns the separator that sets a line's numbers apart.
func vote(line string) (separator byte, ok bool) {
	words := split(line, ' ')
	for _, separator := range []byte{'\t', ';', '|'} {
		cells := split(line, separator)
		if len(cells) < 2 || countNumbers(cells) == 0 {
			continue
		}
		if separator == '\t' && slices.ContainsFunc(cells, endsInComma) {
			continue // tabs that only line up a comma-separated table
		}
		if separator == '\t' && countNumbers(words) == len(words) && slices.ContainsFunc(cells, isText) {
			return ' ', true
		}
		return separator, true
	}
	// Commas that all lie inside numbers, as in "0,5 1,25", are decimal marks.
	decimals := countNumbers(words) > 1 &&
		!slices.ContainsFunc(words, func(word string) bool { return strings.Contains(word, ",") && isText(word) })
	cells := split(line, ',')
	switch {
	case len(cells) > 1 && !decimals:
		return ',', countNumbers(cells) > 0
	case len(words) > 1:
		return ' ', countNumbers(words) > 0
	}
	return 0, countNumbers(words) > 0
}

func endsInComma(cell string) bool { return strings.HasSuffix(cell, ",") }

func separatorName(separator byte) string {
	if name, ok := separatorNames[separator]; ok {
		return name
	}
	return format.Quote(string(rune(separator)))
}
