// Package colname knows what people and their programs call the columns of a table.
package colname

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// Fold removes what people vary in a name: case, spacing and Unicode form.
func Fold(name string) string {
	if strings.ContainsFunc(name, func(r rune) bool { return r > unicode.MaxASCII }) {
		name = cases.Fold().String(norm.NFKC.String(name))
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || r == '_' {
			return -1
		}
		return unicode.ToLower(r)
	}, name)
}

// Find lists the columns with exactly this name or, failing that, a like one.
func Find(names []string, name string) []int {
	var exact, like []int
	for col, have := range names {
		if have == name {
			exact = append(exact, col)
		}
	}
	folded := Fold(name)
	if exact != nil || folded == "" {
		return exact
	}
	for col, have := range names {
		if Fold(have) == folded {
			like = append(like, col)
		}
	}
	return like
}

// Among reports whether a name, folded, is one of a list that spaces separate.
func Among(name, list string) bool { return slices.Contains(strings.Fields(list), Fold(name)) }

// AnyAmong reports whether one of the names is in such a list.
func AnyAmong(names []string, list string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return Among(name, list) })
}
