package column

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/massdist/massdist/measure"
)

var (
	// quantity matches a sign, a currency, a sign again, digits with their marks, and a unit.
	quantity = regexp.MustCompile(`^([-+]?)(\p{Sc}?) ?([-+]?)(\d[\d.,]*) ?([%°\p{Sc}\pL][\pL/²³]{0,3})?$`)
	// decimalComma matches digits whose comma cannot part thousands.
	decimalComma = regexp.MustCompile(`,(?:\d\d?|\d{4,})$`)
)

// UnitOf returns the currency or unit that nearly all of a column's cells have beside a number, as in $5 or 20%, or "".
func UnitOf(c *measure.Column) (unit string) {
	counts, filled := map[string]int{}, 0
	for _, text := range c.Texts[:min(len(c.Texts), firstRows)] {
		if text != "" {
			filled++
		}
		if parts := quantity.FindStringSubmatch(text); parts != nil {
			counts[parts[2]+parts[5]]++
		}
	}
	for unit, count := range counts {
		if float64(count) >= (1-typos)*float64(filled) {
			return unit
		}
	}
	return ""
}

// WithoutUnit returns a column in which the cells that have a unit are numbers too. One with another unit stays a word.
func WithoutUnit(c *measure.Column, unit string) *measure.Column {
	if unit == "" || len(c.Texts) == 0 {
		return c
	}
	digits := make([]string, len(c.Texts))
	for i, text := range c.Texts {
		if parts := quantity.FindStringSubmatch(text); parts != nil && parts[2]+parts[5] == unit {
			digits[i] = parts[1] + parts[3] + parts[4]
		}
	}
	plain := strings.NewReplacer(",", "")
	if slices.ContainsFunc(digits, decimalComma.MatchString) {
		plain = strings.NewReplacer(".", "", ",", ".")
	}
	read := &measure.Column{Name: c.Name, Texts: c.Texts, Numbers: slices.Repeat([]float64{math.NaN()}, len(c.Texts))}
	copy(read.Numbers, c.Numbers)
	for i, text := range digits {
		if x, err := strconv.ParseFloat(plain.Replace(text), 64); err == nil {
			read.Numbers[i] = x
		}
	}
	return read
}
