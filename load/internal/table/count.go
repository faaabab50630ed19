package table

import (
	"strconv"
	"strings"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/notice"
)

// This file knows the lines that count the points below them.

// isCount reports whether a line or a cell is one whole number, without a sign.
func isCount(text string) bool {
	text = strings.TrimSpace(text)
	return text != "" && skipDigits(text, 0) == len(text)
}

// pieces splits a line at anything that may be its separator.
func pieces(line string) []string {
	return strings.FieldsFunc(line, func(r rune) bool { return strings.ContainsRune(" \t\r\n,;|", r) })
}

// afterRemark skips the count and the remark that open the XYZ file of a
// molecule. It reports false if the text is not one.
func afterRemark(text string) (string, bool) {
	first, rest, _ := strings.Cut(text, "\n")
	n, err := strconv.Atoi(strings.TrimSpace(first))
	if err != nil {
		return "", false
	}
	remark, body, _ := strings.Cut(rest, "\n")
	row, _, _ := strings.Cut(body, "\n")
	remarkIsPoint := allNumbers(remark) && len(strings.Fields(remark)) >= 3
	if len(strings.Fields(row)) < 3 || remarkIsPoint {
		return "", false
	}
	return body, strings.Count(strings.TrimSpace(body), "\n")+1 == n
}

// countScans returns into how many scans counts divide the rows, or 0 if the
// first line with numbers is no count. Every count must be right. So many lines precede the text,
// and scan says whether the file is known to be a scan.
func countScans(text string, lines int, scan bool) (int, error) {
	var scans, countLine, claimed, found int
	hasRows := false
	mismatch := func() (int, error) {
		if !scan { // then it is a short row, and an error as such
			return 0, nil
		}
		return 0, notice.New("damaged", "line %d counts %s, but %d follow it",
			countLine, format.Plural(claimed, "point"), found)
	}
	for line := range strings.Lines(text) {
		lines++
		line = strings.TrimSpace(line)
		switch {
		case line == "" || isComment(line):
		case isCount(line):
			if scans > 0 && !hasRows {
				return 0, nil // a single column
			}
			if found != claimed {
				return mismatch()
			}
			claimed, _ = strconv.Atoi(line) // at worst the largest int
			scans++
			countLine = lines
			found = 0
		case scans > 0 && found > 0:
			found++
		case countNumbers(pieces(line)) == 0 && lines <= sampleRows: // a title or the header
		case scans == 0 || len(pieces(line)) < 2 || isNumber(line):
			return 0, nil
		default:
			found = 1
			hasRows = true
		}
	}
	if !hasRows {
		return 0, nil
	}
	if found != claimed {
		return mismatch()
	}
	return scans, nil
}
