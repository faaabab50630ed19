package save

import (
	"fmt"
	"io"
	"math"
	"regexp"
	"strings"

	"github.com/massdist/massdist/cmd/internal/printable"
)

// Table is a value for each of some pairs of files.
type Table struct {
	Rows, Columns []string  // the files' names
	Values        []float64 // row-major; NaN for one that is missing
}

// Write writes the values alone as .npy, and otherwise a CSV whose first row and
// column hold the names. There a missing value is NA, which pandas and R both know.
func (t Table) Write(w io.Writer, f Format) error {
	shape := []int{len(t.Rows), len(t.Columns)}
	if f == NPY {
		return Image{Shape: shape, Values: t.Values}.Write(w, f)
	}
	if err := fills(len(t.Values), shape); err != nil {
		return err
	}
	if _, err := fmt.Fprintf(w, "file,%s\n", strings.Join(labels(t.Columns), ",")); err != nil {
		return err
	}
	var line []byte
	for i, label := range labels(t.Rows) {
		line = append(line[:0], label...)
		for _, x := range t.Values[i*len(t.Columns):][:len(t.Columns)] {
			line = append(line, ',')
			if math.IsNaN(x) {
				line = append(line, "NA"...)
			} else {
				line = appendReal(line, x)
			}
		}
		if _, err := w.Write(append(line, '\n')); err != nil {
			return err
		}
	}
	return nil
}

// plainName matches what no reader takes for a formula, a number, a date, a truth value or a missing one.
var plainName = regexp.MustCompile(`^(\.{0,2}/|\pL.*\.\pL|standard input$)`)

// labels quotes files' names. Any other than a plain one gets "./" in front, which names the
// same file. A name that comes again gets a number, since R wants those of rows to differ.
func labels(names []string) []string {
	quoted := make([]string, len(names))
	seen := map[string]int{}
	for k, name := range names {
		name = printable.String(name)
		if !plainName.MatchString(name) {
			name = "./" + name
		}
		seen[name]++
		for seen[name] > 1 { // the numbered name may be taken too
			name = fmt.Sprintf("%s (%d)", name, seen[name])
			seen[name]++
		}
		quoted[k] = `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
	}
	return quoted
}
