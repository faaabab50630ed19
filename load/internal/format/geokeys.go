package format

import (
	"cmp"
	"strings"
)

// The keys of GeoTIFF that are looked at, and some of their values.
const (
	keyModelType, keyRasterType, keyCitation = 1024, 1025, 1026
	keyGeographic, keyGeographicCitation     = 2048, 2049
	keyProjected, keyProjectedCitation       = 3072, 3073

	modelGeographic = 2
	rasterIsPoint   = 2
	userDefined     = 32767
	inASCIIParams   = 34737
)

// GeoKeys describe a coordinate system, in a GeoTIFF or a LAS file.
type GeoKeys struct {
	numbers map[int]int
	texts   map[int]string
}

// NewGeoKeys takes a directory of keys, and the text that it refers to. The directory has four numbers for its header,
// and for each key: the key, the tag that holds its value or 0, the value's length, and the value or its offset.
func NewGeoKeys(directory []float64, ascii string) GeoKeys {
	keys := GeoKeys{numbers: map[int]int{}, texts: map[int]string{}}
	for at := 4; at+4 <= len(directory); at += 4 {
		key, tag, length, value := int(directory[at]), directory[at+1], int(directory[at+2]), int(directory[at+3])
		switch {
		case tag == 0:
			keys.numbers[key] = value
		case tag == inASCIIParams && value >= 0 && value < len(ascii) && length > 0:
			text, _, _ := strings.Cut(ascii[value:][:min(length, len(ascii)-value)], "|")
			keys.texts[key] = text
		}
	}
	return keys
}

// PixelIsPoint reports whether the map is for the pixels' centres, and not their corners.
func (k GeoKeys) PixelIsPoint() bool { return k.numbers[keyRasterType] == rasterIsPoint }

// System returns the coordinate system that the keys name.
func (k GeoKeys) System() System {
	s := System{EPSG: k.numbers[keyProjected], Name: cmp.Or(k.texts[keyProjectedCitation], k.texts[keyCitation])}
	model, hasModel := k.numbers[keyModelType]
	if model == modelGeographic || !hasModel && s.EPSG == 0 && k.numbers[keyGeographic] != 0 {
		s = System{EPSG: k.numbers[keyGeographic], Name: cmp.Or(k.texts[keyGeographicCitation], s.Name), Degrees: true}
	}
	if s.EPSG >= userDefined || s.EPSG < 0 {
		s.EPSG = 0
	}
	return s
}
