package colname

import "regexp"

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
const (
	Longitude = "longitude"
	Latitude  = "latitude"
)

// Key folds a name, and gives all names of longitude one spelling, and all names of latitude another.
func Key(name string) string {
	name = Fold(name)
	switch {
	case longitudeName.MatchString(name):
		return Longitude
	case latitudeName.MatchString(name):
		return Latitude
	}
	return name
}

// MapAxis is Key, but calls longitude x, latitude y and the height z, as GIS programs do.
func MapAxis(name string) string {
	name = Key(name)
	switch name {
	case Longitude, "easting":
		return "x"
	case Latitude, "northing":
		return "y"
	case "alt", "altitude", "elev", "elevation", "height":
		return "z"
	}
	return name
}
