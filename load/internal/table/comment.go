package table

import (
	"regexp"
	"slices"
	"strings"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/notice"
)

// A spreadsheet's errors begin like comments, but stand in for numbers. Each
// language has its own words for them, so they are known by their form.
var (
	// #REF!, #DIV/0!, #¡VALOR!, #ЗНАЧ!, #溢出!, Access's #Num! and #Error, LibreOffice's Err:502, and the few without a mark.
	sheetError = regexp.MustCompile(`^(?:#[¡¿]?[\pL\pM][\pL\pM/._0]*[!?！？]|#DIV/0|#(?i:error|fehler|erreur)|Err:5\d\d|#GETTING_DATA|#NULL|#NAME|#VALUE|#REF)$`)
	// #N/A, #N/D, #Н/Д, #NV and the like, and Bloomberg's #N/A N/A.
	notAvailable = regexp.MustCompile(`^#(?:\pL{1,2}/\pL{1,2}(?: N/A)?|NV|NA|YOK|HIÁNYZIK|NENÍ_K_DISPONICI|NEDOSTUPNÝ|SAKNAS!|PUUTTUU!)$`)
	// What else may be one: a word without small letters.
	shouted = regexp.MustCompile(`^#[¡¿]?[\p{Lu}\p{Lo}][\p{Lu}\p{Lo}\pM/._ ]*[!?]?$`)
)

func isNotAvailable(cell string) bool { return notAvailable.MatchString(cell) }

// isHashes knows what a spreadsheet shows, and saves, for a number too wide for its column.
func isHashes(cell string) bool { return len(cell) > 1 && strings.Trim(cell, "#") == "" }

func isSheetError(cell string) bool {
	return len(cell) > 1 && (cell[0] == '#' || cell[0] == 'E' && cell[1] == 'r') && (isHashes(cell) || sheetError.MatchString(cell))
}

// isComment tells a comment from a row that starts with an error. A line of
// nothing but hashes passes for a comment here; see commentWatch.
func isComment(line string) bool {
	if line == "" || line[0] != '#' {
		return strings.HasPrefix(line, "%") || strings.HasPrefix(line, "//") || strings.HasPrefix(line, "```")
	}
	const separators = ",;\t| "
	first, rest := line, ""
	if end := strings.IndexAny(line, separators); end >= 0 {
		first, rest = line[:end], line[end:]
	}
	if !isSheetError(first) && !isNotAvailable(first) {
		return true
	}
	others := strings.FieldsFunc(rest, func(r rune) bool { return strings.ContainsRune(separators, r) })
	prose := slices.ContainsFunc(others, func(cell string) bool { return isText(cell) && !isSheetError(cell) })
	if spaced := rest == "" || rest[0] == ' ' && !strings.ContainsAny(strings.TrimLeft(rest, " ")[:1], separators); spaced {
		// Words after a space are a remark. So are "## 2024 ##" and "## 1", as Markdown has them.
		return prose || isHashes(first) && (len(first) < 4 || countNumbers(others) == 0)
	}
	return isHashes(first) && len(others) == 0
}

// uncomment returns a comment without its mark.
func uncomment(line string) string { return strings.TrimLeft(line, "#%/ ") }

// commentWatch finds the comments that only their place shows to be rows.
type commentWatch struct {
	layout
	separator byte
	suspect   row  // the last row, if it is such a comment and has no comment above it
	after     bool // whether the last row was a comment
	err       error
}

// see takes each row, and a zero row at the end. It reports whether all is well.
func (w *commentWatch) see(r row) bool {
	if s := w.suspect; s.line > 0 && w.err == nil && (!r.comment || w.looksLikeRow(r)) && (r.line > 0 || w.width > 1 || isHashes(s.text)) {
		w.err = notice.New("bad-value", "line %d: %s looks like a spreadsheet's error in place of a number: correct it or, if it is a comment, put a space after its first #", s.line, format.Quote(s.text))
	}
	if w.suspect.line = 0; r.comment && !w.after && w.looksLikeRow(r) {
		w.suspect = r
	}
	w.after = r.comment
	return w.err == nil
}

func (w *commentWatch) looksLikeRow(r row) bool {
	if r.text[0] != '#' || r.line < w.start && (r.line < w.start-1 || !isHashes(r.text)) {
		return false
	}
	cells := split("x"+r.text, w.separator)
	if !fits(cells, w.width) {
		return false
	}
	return (isHashes(cells[0][1:]) || shouted.MatchString(cells[0][1:])) &&
		(w.width == 1 || countNumbers(cells) > 0 || !slices.ContainsFunc(cells[1:w.width], func(cell string) bool { return !isSheetError(cell) && cell != cells[0][1:] }))
}
