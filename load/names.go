package load

import (
	"regexp"
	"slices"

	"github.com/massdist/massdist/internal/colname"
)

// degrees builds the pattern for the folded names of an angle, with the prefixes
// and the units that data sets give them.
func degrees(names string) *regexp.Regexp {
	const (
		prefix = `(?:decimal|gps|geo)?`
		unit   = `[.(\[]?(?:dd|deg|degrees?|decimal|wgs84|°[ne]?|degrees?(?:east|north))?[)\]]?`
	)
	return regexp.MustCompile(`^` + prefix + `(?:` + names + `)` + unit + `$`)
}

var (
	longitudeName = degrees(`lon|long|lng|longitude|longitud|längengrad|lengtegraad|долгота|经度|経度`)
	latitudeName  = degrees(`lat|latitude|latitud|breitengrad|breedtegraad|широта|纬度|緯度`)
)

// The keys of longitude and latitude, whatever they are called.
const longitude, latitude = "longitude", "latitude"

// key folds a name, and gives all names of longitude one spelling, and all names of latitude another.
func key(name string) string {
	name = colname.Fold(name)
	switch {
	case longitudeName.MatchString(name):
		return longitude
	case latitudeName.MatchString(name):
		return latitude
	}
	return name
}

func keys(names []string) []string {
	all := make([]string, len(names))
	for k, name := range names {
		all[k] = key(name)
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
