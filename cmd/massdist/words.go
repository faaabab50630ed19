package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/massdist/massdist/load"
)

// rounded shows three digits, with no exponent for a number of everyday size.
func rounded(x float64) string {
	if math.IsInf(x, 1) {
		return "infinite"
	}
	text := fmt.Sprintf("%.3g", unsignedZero(x))
	if y, _ := strconv.ParseFloat(text, 64); y >= 1e3 && y < 1e7 {
		return fmt.Sprintf("%.0f", y)
	}
	return text
}

// percent rounds to 0% or 100% only what is.
func percent(share float64) string {
	switch {
	case share > 0.9995 && share < 1:
		return "over 99.9%"
	case share > 0 && share < 1e-4:
		return "under 0.01%"
	}
	return rounded(100*share) + "%"
}

// roughly shows a wait of a minute or more.
func roughly(wait time.Duration) string {
	if wait < 2*time.Hour {
		return fmt.Sprintf("%.0f minutes", max(2, wait.Minutes()))
	}
	return fmt.Sprintf("%.0f hours", wait.Hours())
}

// lengthIn shows a distance between the points of d, with its unit if that is known.
func lengthIn(x float64, d *load.Data, rescale load.Scaling) string {
	switch text := rounded(x); {
	case math.IsInf(x, 1):
		return text
	case rescale == load.ScaleStandard:
		return text + " standard deviations"
	case rescale == load.ScaleUnit:
		return text + " on the unit sphere"
	case d.As == load.Geo:
		return text + " km"
	case d.As == load.Colors:
		return text + " of the colour cube's side"
	case d.As == load.Image && len(d.Shape) > 0:
		cells := rounded(x * float64(slices.Max(d.Shape)))
		unit := map[int]string{2: "pixel", 3: "voxel"}[len(d.Shape)]
		if cells != "1" {
			unit += "s"
		}
		return fmt.Sprintf("%s (%s %s)", text, cells, unit)
	default:
		return text
	}
}

// listed joins names, and leaves out the middle of a list that would fill the screen.
func listed(names []string) string {
	if n := len(names); n > 30 {
		names = slices.Concat(names[:3], []string{"…"}, names[n-3:])
	}
	return strings.Join(names, ", ")
}

// kindOfMean names the mean of order r, unless it is the plain one.
func kindOfMean(r float64) string {
	switch r {
	case 1:
		return ""
	case 2:
		return " (root mean square)"
	}
	return fmt.Sprintf(" (the mean of order %g)", r)
}

// usualLevel is the p-value up to which a test is commonly called significant.
const usualLevel = 0.05

// sayTest says what a permutation test's p-value means.
func (t *task) sayTest(p float64, permutations int) {
	least := 1 / float64(permutations+1)
	switch {
	case least > usualLevel:
		t.say("The test cannot tell: with %d permutations, p is never below %.2g. Take 199 or more.",
			permutations, least)
	case p <= usualLevel:
		t.say("The samples differ, at the usual 5%% level.")
	default:
		t.say("The test finds no difference at the usual 5%% level, which does not prove that there is none.")
	}
	if p < 1.5*least {
		t.say("p = %.3g, the least that %d permutations can give: "+
			"no shuffle of the two files gave a discrepancy as large.", p, permutations)
	} else {
		t.say("p = %.3g: two samples of one distribution would differ this much about %s of the time.", p, percent(p))
	}
}
