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
	// #REF!, #DIV/0!, #¡VALOR!, #ЗНАЧ!, #溢出!, Access's #Num! and #Error, LibreOffice's Err:502,
	// and the few without a mark.
	sheetError = regexp.MustCompile(`^(?:#[¡¿]?[\pL\pM][\pL\pM/._0]*[!?！？]|#DIV/0|#(?i:error|fehler|erreur)|` +
		`Err:5\d\d|#GETTING_DATA|#NULL|#NAME|#VALUE|#REF)$`)
	// #N/A, #N/D, #Н/Д, #NV and the like, and Bloomberg's #N/A N/A.
	notAvailable = regexp.MustCompile(`^#(?:\pL{1,2}/\pL{1,2}(?: N/A)?|` +
		`NV|NA|YOK|HIÁNYZIK|NENÍ_K_DISPONICI|NEDOSTUPNÝ|SAKNAS!|PUUTTUU!)$`)
	// What else may be one: a word without small letters.
	capitalWord = regexp.MustCompile(`^#[¡¿]?[\p{Lu}\p{Lo}][\p{Lu}\p{Lo}\pM/._ ]*[!?]?$`)
)

func isNotAvailable(cell string) bool { return notAvailable.MatchString(cell) }

// isHashes knows what a spreadsheet shows, and saves, for a number too wide for its column.
func isHashes(cell string) bool { return len(cell) > 1 && strings.Trim(cell, "#") == "" }

func isSheetError(cell string) bool {
	mayBe := len(cell) > 1 && (cell[0] == '#' || cell[0] == 'E' && cell[1] == 'r') // spares most cells the pattern
	return mayBe && (isHashes(cell) || sheetError.MatchString(cell))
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
	nextCell := strings.TrimLeft(rest, " ")
	onlySpaceFollows := rest == "" || rest[0] == ' ' && !strings.ContainsAny(nextCell[:1], separators)
	if !onlySpaceFollows {
		return isHashes(first) && len(others) == 0
	}
	// Words after a space are a remark. So are "## 2024 ##" and "## 1", as Markdown has them.
	prose := slices.ContainsFunc(others, func(cell string) bool { return isText(cell) && !isSheetError(cell) })
	heading := isHashes(first) && (len(first) < 4 || countNumbers(others) == 0)
	return prose || heading
}

// uncomment returns a comment without its mark.
func uncomment(line string) string { return strings.TrimLeft(line, "#%/ ") }

// cellsOfComment splits a comment as if it were a row. The first cell keeps the comment's mark.
func cellsOfComment(text string, separator byte) []string {
	cells := split("x"+text, separator) // with the x, the scanner does not see a comment
	if len(cells) > 0 {
		cells[0] = cells[0][1:]
	}
	return cells
}

// commentWatch finds rows that start with a spreadsheet's error of an unknown form, and so pass for comments.
// Their place gives them away: they stand among the data, and not in a block of other comments.
type commentWatch struct {
	layout
	separator    byte
	suspect      row  // the last row, if it is such a comment and has no comment above it
	afterComment bool // whether the last row was a comment
	err          error
}

// see takes each row, and a zero row at the end. It reports whether all is well.
func (w *commentWatch) see(r row) bool {
	if w.suspect.line > 0 && w.err == nil && w.confirms(r) {
		w.err = notice.New("bad-value",
			"line %d: %s looks like a spreadsheet's error in place of a number: "+
				"correct it or, if it is a comment, put a space after its first #",
			w.suspect.line, format.Quote(w.suspect.text))
	}
	w.suspect.line = 0
	if r.comment && !w.afterComment && w.looksLikeRow(r) {
		w.suspect = r
	}
	w.afterComment = r.comment
	return w.err == nil
}

// confirms reports whether the row that follows the suspect shows it to be data.
func (w *commentWatch) confirms(next row) bool {
	if next.comment {
		return w.looksLikeRow(next)
	}
	// A single column may well end with a word such as #END.
	closingWord := next.line == 0 && w.width <= 1 && !isHashes(w.suspect.text)
	return !closingWord
}

// looksLikeRow reports whether a comment has the cells of a row that starts with an error.
func (w *commentWatch) looksLikeRow(r row) bool {
	amongData := r.line >= w.start || r.line == w.start-1 && isHashes(r.text)
	if r.text[0] != '#' || !amongData {
		return false
	}
	cells := cellsOfComment(r.text, w.separator)
	if !fits(cells, w.width) {
		return false
	}
	first, others := cells[0], cells[1:w.width]
	if !isHashes(first) && !capitalWord.MatchString(first) {
		return false
	}
	allErrors := every(others, func(cell string) bool { return isSheetError(cell) || cell == first })
	return allErrors || countNumbers(others) > 0
}
