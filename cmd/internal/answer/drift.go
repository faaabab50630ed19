package answer

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/massdist/massdist/drift"
	"github.com/massdist/massdist/notice"
)

// Verdict is that on one batch. It has a result or else an error.
type Verdict struct {
	File string
	*drift.Result
	Err error
}

// Tally returns how many batches have drifted, and how many were not tested.
func Tally(verdicts []Verdict) (drifted, failed int) {
	for _, v := range verdicts {
		if v.Err != nil {
			failed++
		} else if v.Drift {
			drifted++
		}
	}
	return drifted, failed
}

// Batches is [Plural] for that noun.
func Batches(n int) string {
	if n == 1 {
		return "1 batch"
	}
	return fmt.Sprint(n, " batches")
}

// Origin says where a reference came from.
type Origin struct {
	File, Format string
	Rows         int
	Remarks      []*notice.Notice // on its reading
}

// AddDrift gives each batch a block of words, and reports the reference and the figures.
func (p *Page) AddDrift(reference *drift.Reference, origin Origin, verdicts []Verdict) {
	options := reference.Options
	var list []Report
	for k, v := range verdicts {
		if k > 0 {
			p.Say("")
		}
		p.sayVerdict(v, origin.Rows)
		list = append(list, p.reportOf(v))
	}
	drifted, failed := Tally(verdicts)
	if tested := len(verdicts) - failed; tested > 1 {
		p.Say("")
		p.Say("%d of %s drifted. Without any drift, chance alone would flag up to %s on average.",
			drifted, Batches(tested), Rounded(float64(tested)*options.Level))
	}
	p.Inputs = []string{
		fmt.Sprintf("reference  %s: %s; columns %s", origin.File, Plural(origin.Rows, "row"), Listed(reference.Columns)),
	}
	notes := []string{}
	for _, note := range slices.Concat(origin.Remarks, reference.Notes) {
		p.Inputs = append(p.Inputs, "   "+p.Word(note))
		notes = append(notes, p.Word(note))
	}
	p.Report.Extend(Report{{"drifted", drifted}, {"level", options.Level}, {"permutations", options.Permutations}})
	p.JSONOnly.Extend(Report{{"seed", options.Seed}, {"batches", list}, {"reference", Report{
		{"file", origin.File}, {"format", origin.Format}, {"rows", origin.Rows},
		{"columns", reference.Columns}, {"notes", notes},
	}}})
}

// reportOf returns a verdict for the JSON.
func (p *Page) reportOf(v Verdict) Report {
	if v.Err != nil {
		return Report{{"file", v.File}, {"rows", nil}, {"p_value", nil}, {"drift", nil}, {"error", p.Word(v.Err)}}
	}
	var columns Report
	for _, c := range v.Columns {
		columns.Add(c.Name, Report{
			{"p_value", c.PValue}, {"drift", c.Drift}, {"rank", c.Rank}, {"what", c.What}, {"from", c.From}, {"to", c.To},
		})
	}
	var unusual []int
	for _, row := range v.Unusual {
		unusual = append(unusual, row.Index+1)
	}
	joint := Report{{"p_value", v.Joint.PValue}, {"reference_rows", v.Joint.ReferenceRows}, {"rows", v.Joint.BatchRows}}
	return Report{
		{"file", v.File}, {"rows", v.Rows}, {"p_value", v.PValue}, {"drift", v.Drift},
		{"joint", joint}, {"columns", columns}, {"unusual", unusual},
	}
}

// drifted returns the columns that have, the plainest first.
func (v Verdict) drifted() []drift.Column {
	columns := slices.DeleteFunc(slices.Clone(v.Columns), func(c drift.Column) bool { return !c.Drift })
	slices.SortFunc(columns, func(a, b drift.Column) int { return a.Rank - b.Rank })
	return columns
}

func (p *Page) sayVerdict(v Verdict, referenceRows int) {
	if v.Err != nil {
		p.Say("%s: NOT TESTED", v.File)
		p.Say("  %s", strings.TrimPrefix(p.Word(v.Err), v.File+": "))
		return
	}
	outcome := "no drift found"
	if v.Drift {
		outcome = "DRIFT"
	}
	p.Say("%s: %s (p = %.2g, %s)", v.File, outcome, v.PValue, Plural(v.Rows, "row"))
	columns := v.drifted()
	for _, c := range columns[:min(len(columns), mostSaid)] {
		p.Say("  %s: %s (p = %.2g)", c.Name, changeInWords(c), c.PValue)
	}
	if more := len(columns) - mostSaid; more > 0 {
		p.Say("  and %d more columns, which %s list.", more, p.Listing)
	}
	if v.Drift && len(columns) == 0 {
		p.Say("  No column has changed clearly on its own. " +
			"The change is in how they go together, or in several, or the rows are too few to tell.")
	}
	if v.Joint.BatchRows < v.Rows {
		p.Say("  Each column was tested on all rows, and the rows as wholes on a sample: %d, against %d of %d.",
			v.Joint.BatchRows, v.Joint.ReferenceRows, referenceRows)
	}
	if v.Drift || v.Unusual[0].Column != "" {
		p.Say("  Least like the reference: %s.", rowsInWords(v.Unusual))
	}
}

// changeInWords is such as "the median rose from 44 to 59".
func changeInWords(c drift.Column) string {
	from, to := Figures(c)
	switch {
	case c.To > c.From:
		return fmt.Sprintf("the %s rose from %s to %s", c.What, from, to)
	case c.To < c.From:
		return fmt.Sprintf("the %s fell from %s to %s", c.What, from, to)
	}
	return fmt.Sprintf("the %s stayed at %s", c.What, from)
}

// Figures shows both with three digits, or with as many more as it takes to show two of their difference.
func Figures(c drift.Column) (from, to string) {
	if c.IsShare {
		return Percent(c.From), Percent(c.To)
	}
	digits := 3
	if c.From != c.To {
		size := max(math.Abs(c.From), math.Abs(c.To))
		digits = min(max(digits, 2+int(math.Ceil(math.Log10(size/math.Abs(c.To/2-c.From/2)/2)))), 17)
	}
	show := func(x float64) string {
		short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64)
		if size := math.Abs(short); size >= 1e-4 && size < 1e15 {
			return strconv.FormatFloat(short, 'f', -1, 64)
		}
		return strconv.FormatFloat(UnsignedZero(x), 'g', digits, 64)
	}
	return show(c.From), show(c.To)
}

// rowsInWords is such as "rows 8 (age is 9999), 31, 7".
func rowsInWords(rows []drift.Row) string {
	const most = 3
	var parts []string
	for _, row := range rows[:min(len(rows), most)] {
		part := strconv.Itoa(row.Index + 1)
		if row.Column != "" {
			part += fmt.Sprintf(" (%s is %.40s)", row.Column, cmp.Or(row.Cell, "empty"))
		}
		parts = append(parts, part)
	}
	if len(parts) == 1 {
		return "row " + parts[0]
	}
	return "rows " + strings.Join(parts, ", ")
}
