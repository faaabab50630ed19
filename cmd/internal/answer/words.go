package answer

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Rounded shows three digits, with no exponent for a number of everyday size.
func Rounded(x float64) string {
	if math.IsInf(x, 1) {
		return "infinite"
	}
	text := fmt.Sprintf("%.3g", UnsignedZero(x))
	if y, _ := strconv.ParseFloat(text, 64); y >= 1e3 && y < 1e7 {
		return fmt.Sprintf("%.0f", y)
	}
	return text
}

// Percent rounds to 0% or 100% only what is.
func Percent(share float64) string {
	switch {
	case share > 0.9995 && share < 1:
		return "over 99.9%"
	case share > 0 && share < 1e-4:
		return "under 0.01%"
	}
	return Rounded(100*share) + "%"
}

// Listed joins names, and leaves out the middle of a list that would fill the screen.
func Listed(names []string) string {
	if n := len(names); n > 30 {
		names = slices.Concat(names[:3], []string{"…"}, names[n-3:])
	}
	return strings.Join(names, ", ")
}

// Plural returns a count with its noun, such as "2 regions".
func Plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

// mostSaid is how many regions or columns of one kind are put into words.
const mostSaid = 5
