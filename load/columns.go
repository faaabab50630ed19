package load

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// choose picks, among a file's columns, those that the options ask for. The
// usual ones are the coordinates where the options name none.
func (c *cloud) choose(width int, usual []int) error {
	asked, err := c.asked(width)
	if err != nil {
		return err
	}
	coords, weight := asked[:len(c.opt.Columns)], asked[len(c.opt.Columns):]
	for k, col := range coords {
		if slices.Contains(coords[:k], col) {
			return fmt.Errorf("--columns has %s twice", c.cite(col))
		}
	}
	if len(coords) == 0 {
		coords = slices.DeleteFunc(slices.Clone(usual), func(col int) bool { return slices.Contains(weight, col) })
	}
	if len(coords) == 0 {
		return errors.New("no column of numbers is left for the coordinates")
	}
	c.picks, c.dim = slices.Concat(coords, weight), len(coords)
	if c.As == Image {
		c.Columns, c.Weight = []string{"x", "y"}, "pixel value"
		return nil
	}
	c.named = c.names != nil
	for _, col := range coords {
		c.Columns = append(c.Columns, c.label(col))
	}
	for _, col := range weight {
		c.Weight = c.label(col)
	}
	return nil
}

// asked finds the options' Columns, then their Weight. Numbers are positions,
// unless the header has every one of them as a name.
func (c *cloud) asked(width int) ([]int, error) {
	wanted := slices.Clone(c.opt.Columns)
	if c.opt.Weight != "" {
		wanted = append(wanted, c.opt.Weight)
	}
	allNames := !slices.ContainsFunc(wanted, func(name string) bool { return len(c.find(name)) == 0 })
	cols := make([]int, len(wanted))
	for k, name := range wanted {
		n, err := strconv.Atoi(strings.TrimSpace(name))
		isPosition := err == nil && 1 <= n && n <= width
		switch found := c.find(name); {
		case isPosition && (!allNames || len(found) > 1):
			cols[k] = n - 1
		case len(found) == 1:
			cols[k] = found[0]
			if isPosition && found[0] != n-1 {
				c.note("%q taken as the name of column %d, not as a position", name, found[0]+1)
			}
		case len(found) > 1:
			return nil, fmt.Errorf("columns %d and %d are both named %q: choose one by its number", found[0]+1, found[1]+1, name)
		case c.names != nil:
			return nil, fmt.Errorf("no column %q: the columns are %s%s", name, list(c.names), encodingHint(c.names))
		case c.Format == "text" && err != nil:
			return nil, fmt.Errorf("no column %q: no header was found (see --header), so the columns are numbered 1 to %d", name, width)
		default:
			return nil, fmt.Errorf("no column %q: the columns are numbered 1 to %d", name, width)
		}
	}
	return cols, nil
}

// find lists the columns with exactly this name or, failing that, a like one.
func (c *cloud) find(name string) []int {
	var exact, like []int
	folded := fold(name)
	for col, have := range c.names {
		if have == name {
			exact = append(exact, col)
		} else if folded != "" && fold(have) == folded {
			like = append(like, col)
		}
	}
	if exact != nil {
		return exact
	}
	return like
}

// fold removes what people vary in a name: case, spacing and Unicode form.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || r == '_' {
			return -1
		}
		return r
	}, cases.Fold().String(norm.NFKC.String(name)))
}

// label names a column in a report.
func (c *cloud) label(col int) string {
	if col < len(c.names) && c.names[col] != "" {
		return strings.Clone(c.names[col]) // or the label would keep the whole text alive
	}
	return fmt.Sprintf("column %d", col+1)
}

// cite names a column in a message.
func (c *cloud) cite(col int) string {
	if col < len(c.names) && c.names[col] != "" {
		return "column " + quote(c.names[col])
	}
	return c.label(col)
}

// quote shows a piece of a file, briefly and without control characters.
func quote(text string) string {
	if short := fmt.Sprintf("%.40s", text); len(short) < len(text) {
		text = short + "…"
	}
	return strconv.Quote(text)
}

// list joins the first few names.
func list(names []string) string {
	const most = 30
	var shown []string
	for _, name := range names[:min(len(names), most)] {
		if quoted := quote(name); name == "" || strings.ContainsAny(quoted, `\,…`) {
			name = quoted
		}
		shown = append(shown, name)
	}
	if len(names) > most {
		shown = append(shown, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(shown, ", ")
}

// upTo returns 0, …, n−1.
func upTo(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}
