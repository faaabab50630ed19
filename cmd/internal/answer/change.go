package answer

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/massdist/massdist/change"
)

// AddChange reports what changed, in words and in figures. Masses says that the weights were taken as such.
func (p *Page) AddChange(res *change.Result, masses, converged bool) {
	p.sayChanges(res, masses)
	p.Report.Extend(Report{
		{"vanished", res.Vanished.Share()}, {"appeared", res.Appeared.Share()}, {"moved", res.Moved.Share()},
		{"not_compared", Report{{"a", res.A.NotCompared}, {"b", res.B.NotCompared}}},
		{"blur", res.Blur}, {"reach", res.Reach}, {"converged", converged},
	})
	p.JSONOnly.Add("regions", Report{
		{"vanished", regionList(res.Vanished)}, {"appeared", regionList(res.Appeared)}, {"moved", regionList(res.Moved)},
	})
}

func regionList(regions change.Regions) []Report {
	list := []Report{}
	for _, r := range regions {
		one := Report{{"centre", r.Centre}, {"size", r.Size}, {"points", r.Points}, {"share", r.Share}}
		if r.Shift != nil {
			one.Add("shift", r.Shift)
		}
		list = append(list, one)
	}
	return list
}

// sayChanges leads the report with the regions.
func (p *Page) sayChanges(res *change.Result, masses bool) {
	what := "area"
	if masses {
		what = "mass"
	}
	if len(res.Vanished)+len(res.Appeared)+len(res.Moved) == 0 {
		p.Say("Nothing changed that stands clear of the noise.")
	}
	p.sayRegions(res, "vanished", "a's "+what, res.Vanished)
	p.sayRegions(res, "appeared", "b's "+what, res.Appeared)
	p.sayRegions(res, "moved", "a's "+what, res.Moved)
	if res.A.NotCompared+res.B.NotCompared > 0 {
		p.Say("Not compared, since a scan is too sparse there: %s of a and %s of b.",
			Percent(res.A.NotCompared), Percent(res.B.NotCompared))
	}
	p.Say("Detail finer than %s is not seen. What moved further than %s counts as vanished and appeared.",
		p.length(res.Blur), p.length(res.Reach))
}

func (p *Page) sayRegions(res *change.Result, fate, whole string, regions change.Regions) {
	if len(regions) == 0 {
		return
	}
	p.Say("%s %s, %s of %s:", Plural(len(regions), "region"), fate, Percent(regions.Share()), whole)
	for k, r := range regions[:min(len(regions), mostSaid)] {
		line := fmt.Sprintf("  %d. at (%s), %s in size, %s", k+1,
			toTheBlur(r.Centre, res.Blur, ", "), toTheBlur(r.Size, res.Blur, " × "), Plural(r.Points, "point"))
		if r.Shift != nil {
			line += fmt.Sprintf(", by (%s)", toTheBlur(r.Shift, res.Blur, ", "))
		}
		p.Say("%s", line)
	}
	if more := len(regions) - mostSaid; more > 0 {
		p.Say("  and %d smaller, which %s list.", more, p.Listing)
	}
}

// toTheBlur joins lengths, each with the decimals that a blur makes meaningful.
func toTheBlur(lengths []float64, blur float64, between string) string {
	decimals := 1 - int(math.Floor(math.Log10(blur)))
	texts := make([]string, len(lengths))
	for k, x := range lengths {
		step := math.Pow10(-decimals)
		texts[k] = strconv.FormatFloat(UnsignedZero(math.Round(x/step)*step), 'f', max(decimals, 0), 64)
	}
	return strings.Join(texts, between)
}
