package load

import (
	"regexp"
	"slices"

	"github.com/massdist/massdist/internal/colname"
)

const longitude, latitude = colname.Longitude, colname.Latitude

func keys(names []string) []string {
	all := make([]string, len(names))
	for k, name := range names {
		all[k] = colname.Key(name)
	}
	return all
}

// lonLat returns the columns of longitude and latitude in the order of the file,
// or nil unless there is just one of each.
func lonLat(names []string) (cols []int) {
	all := keys(names)
	for col, k := range all {
		if k == longitude || k == latitude {
			cols = append(cols, col)
		}
	}
	if len(cols) != 2 || all[cols[0]] == all[cols[1]] {
		return nil
	}
	return cols
}

// hasAll reports whether there is a column for each of the wanted names.
func hasAll(names []string, wanted ...string) bool {
	return !slices.ContainsFunc(wanted, func(name string) bool { return colname.Find(names, name) == nil })
}

// positional matches the names that programs give columns that had none: 0, V1, X2, column 3.
var positional = regexp.MustCompile(`^(?:[VX]|column )?\d+$`)

func isPositional(name string) bool { return positional.MatchString(name) }
