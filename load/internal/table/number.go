package table

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/width"

	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// shape is what a cell looks like before the decimal mark is known.
type shape int

const (
	missing      shape = iota // empty or NA
	words                     // not a number
	unmarked                  // 12, 1e3, NaN
	point                     // 1.5
	comma                     // 1,5
	pointOrGroup              // 1.234
	commaOrGroup              // 1,234
	pointGrouped              // 1,234.5
	commaGrouped              // 1.234,5
	shapes                    // the number of shapes
)

var (
	missingWords = []string{"na", "n/a", "<na>", "null"}
	numberWords  = []string{"nan", "inf", "infinity"}

	// No number ends in a comma: in "1.234, 5.678" that is the separator.
	groupedByCommas = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$`)
	groupedByPoints = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?$`)
	groupedBySpaces = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}([\p{Zs}'’]\d{3})+(\.\d*|,\d+)?$`)
	fortranExponent = regexp.MustCompile(`^[+-]?\d*\.\d*[dD][+-]?\d+$`)
	// An accountant's negative: in brackets, or with the sign last.
	accounting = regexp.MustCompile(`^\((\d[^()]*|\.\d+)\)$|^(\d[^-]*)-$`)
	// A number with a unit or currency.
	quantity = regexp.MustCompile(`^(?:[+-]?\p{Sc} ?[+-]?[\d.,]+|\(\p{Sc} ?[\d.,]+\)|` +
		`[+-]?[\d.,]*\d ?(?:-|%|\p{Sc}|°\pL?| \pL[\pL/²³]{0,4})|[+-]?\d*[.,]\d+\pL[\pL/²³]{0,4})$`)
)

func isText(cell string) bool {
	s, _ := classify(cell)
	return s == words
}

func isNumber(cell string) bool {
	s, _ := classify(cell)
	return s > words
}

func countNumbers(cells []string) (n int) {
	for _, cell := range cells {
		if isNumber(cell) {
			n++
		}
	}
	return n
}

// classify returns the shape of a cell and, for a number, its spelling in ASCII.
func classify(cell string) (shape, string) {
	if s := plainShape(cell); s != words {
		return s, cell
	}
	if among(missingWords, cell) || cell[0] == '#' && isNotAvailable(cell) {
		return missing, ""
	}
	if word := strings.TrimLeft(cell, "+-"); among(numberWords, word) {
		return unmarked, word // refused or skipped later, whatever its sign
	}
	if utf8.RuneCountInString(cell) < len(cell) { // not ASCII
		cell = strings.ReplaceAll(width.Narrow.String(cell), "−", "-")
	}
	if last := cell[len(cell)-1]; last == ')' || last == '-' {
		if found := accounting.FindStringSubmatch(cell); found != nil {
			cell = "-" + strings.TrimSpace(found[1]+found[2])
		}
	}
	switch {
	case !startsLikeNumber(cell):
		return words, ""
	case groupedByCommas.MatchString(cell) && plainShape(cell) == words:
		return pointGrouped, cell
	case groupedByPoints.MatchString(cell) && plainShape(cell) == words:
		return commaGrouped, cell
	case fortranExponent.MatchString(cell):
		cell = strings.Replace(strings.ToLower(cell), "d", "e", 1)
	case groupedBySpaces.MatchString(cell):
		cell = strings.Map(func(r rune) rune {
			if r == ' ' || r == '\'' || r >= utf8.RuneSelf {
				return -1
			}
			return r
		}, cell)
	}
	return plainShape(cell), cell
}

// among reports whether a word is in a set, in whatever case.
func among(set []string, word string) bool {
	return slices.ContainsFunc(set, func(w string) bool { return len(w) == len(word) && strings.EqualFold(w, word) })
}

func startsLikeNumber(cell string) bool {
	return cell != "" && strings.IndexByte("0123456789+-.,", cell[0]) >= 0
}

// plainShape knows numbers of the form sign, digits, mark, digits, exponent.
func plainShape(cell string) shape {
	if cell == "" {
		return missing
	}
	start := skipSign(cell, 0)
	at := skipDigits(cell, start)
	s := unmarked
	before, after := at-start, 0 // the digits on either side of the mark
	if at < len(cell) && (cell[at] == '.' || cell[at] == ',') {
		s = point
		if cell[at] == ',' {
			s = comma
		}
		end := skipDigits(cell, at+1)
		after = end - at - 1
		at = end
	}
	switch {
	case before+after == 0, s == comma && after == 0:
		return words
	case at == len(cell) && after == 3 && 1 <= before && before <= 3 && cell[start] != '0':
		// The mark stands where one between thousands would.
		if s == comma {
			return commaOrGroup
		}
		return pointOrGroup
	case at == len(cell):
		return s
	case cell[at] == 'e' || cell[at] == 'E':
		at = skipSign(cell, at+1)
		if at < len(cell) && skipDigits(cell, at) == len(cell) {
			return s
		}
	}
	return words
}

func skipSign(s string, at int) int {
	if at < len(s) && (s[at] == '-' || s[at] == '+') {
		return at + 1
	}
	return at
}

func skipDigits(s string, at int) int {
	for at < len(s) && s[at]-'0' <= 9 {
		at++
	}
	return at
}

// notation is how a file writes its numbers.
type notation struct {
	decimal byte
	groups  bool // whether the other mark is known to group thousands
	plain   bool // whether the mark is a point and no cell is text, such as 0x1p2 or 1_0
}

var (
	errMissing   = notice.New("missing-value", "has no value")
	errNotNumber = notice.New("bad-value", "is not a number")
	errSheet     = notice.New("bad-value", "is a spreadsheet's error, not a number")
	errRange     = notice.New("bad-value", "is too large for a 64-bit number")
	errOtherMark = notice.New("bad-value", "does not have the decimal mark of the other numbers (see %v)",
		option.Decimal)
	errAmbiguous = notice.New("ambiguous",
		"may have a decimal mark or a thousands mark: say which is the decimal mark with %v or %v",
		option.Decimal.To("point"), option.Decimal.To("comma"))
)

// otherMark describes the mark that is not a file's decimal mark, by the shapes of the cells that have it.
type otherMark struct {
	text             string
	decimal, grouped shape // where it can only be a decimal mark, without and with thousands
	unsure           shape // where it may group thousands
}

var (
	otherComma = otherMark{",", comma, commaGrouped, commaOrGroup}
	otherPoint = otherMark{".", point, pointGrouped, pointOrGroup}
)

// parse returns the value of a cell, or else one of the errors above, whose text is to follow that of the cell.
func (n notation) parse(cell string) (float64, *notice.Notice) {
	if n.plain {
		if v, err := strconv.ParseFloat(cell, 64); err == nil {
			return v, nil
		}
	}
	s, ascii := classify(cell)
	other := &otherComma
	if n.decimal == ',' {
		other = &otherPoint
	}
	switch {
	case s == missing:
		return 0, errMissing
	case s == words && isSheetError(cell):
		return 0, errSheet
	case s == words:
		return 0, errNotNumber
	case s == other.decimal || s == other.grouped:
		return 0, errOtherMark
	case s == other.unsure && !n.groups:
		return 0, errAmbiguous
	case s == other.unsure || s == pointGrouped || s == commaGrouped:
		ascii = strings.ReplaceAll(ascii, other.text, "")
	}
	if n.decimal == ',' {
		ascii = strings.Replace(ascii, ",", ".", 1)
	}
	v, err := strconv.ParseFloat(ascii, 64)
	if err != nil {
		return 0, errRange
	}
	return v, nil
}

// findNotation goes by the numbers that can be read in only one way.
func findNotation(count [shapes]int) notation {
	if count[comma]+count[commaGrouped] > count[point]+count[pointGrouped] {
		return notation{decimal: ',', groups: count[commaGrouped] > 0}
	}
	return notation{decimal: '.', groups: count[pointGrouped] > 0, plain: count[words] == 0}
}
