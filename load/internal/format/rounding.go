package format

import (
	"math"
	"strconv"
	"strings"
)

// Rounding says how far a saved number may be from the one that was meant.
// The zero value means that it is exact.
type Rounding struct {
	Step   float64 // the last decimal place, such as 1e-6
	Digits int     // the number of significant decimal digits
}

// RoundingOf goes by the finest of some numbers in text. Whole numbers are exact.
func RoundingOf(cells []string) Rounding {
	places, digits := 0, 0
	for _, cell := range cells {
		p, d := precision(cell)
		places, digits = max(places, p), max(digits, d)
	}
	if places == 0 {
		return Rounding{}
	}
	return Rounding{Step: math.Pow10(-places), Digits: digits}
}

// precision returns the decimal places and the significant digits of a number: 4 and 3 for 1.20e-2.
func precision(cell string) (places, digits int) {
	if cell == "" || !strings.ContainsAny(cell[:1], "0123456789+-.,") {
		return 0, 0
	}
	if e := strings.IndexAny(cell, "eEdD"); e >= 0 {
		exponent, _ := strconv.ParseInt(cell[e+1:], 10, 16) // 0 for what is none
		cell = cell[:e]
		places = -int(exponent)
	}
	if mark := strings.LastIndexAny(cell, ".,"); mark >= 0 {
		places += len(cell) - mark - 1
	}
	for _, b := range []byte(strings.TrimLeft(cell, "+-0.,")) {
		if b-'0' <= 9 {
			digits++
		}
	}
	return places, digits
}
