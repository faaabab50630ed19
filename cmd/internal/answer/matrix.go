package answer

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/pairwise"
)

// Matrix is the values between many measures.
type Matrix struct {
	Metric        pairwise.Metric
	Tol           float64
	Entries       [][]pairwise.Entry
	Rows, Columns []string // the measures' names
	Against       bool     // whether the one row is a reference

	values []float64
}

// Numbered returns what the words call input i.
func Numbered(i int) string { return strconv.Itoa(i + 1) }

// Unit says what the values are.
func (t *Matrix) Unit() string {
	name, _ := t.terms()
	return map[string]string{"divergence": "divergence", "mmd": "MMD²", "wasserstein": "exact cost"}[name]
}

// terms returns the metric's name and its figures.
func (t *Matrix) terms() (name string, figures Report) {
	switch metric := t.Metric.(type) {
	case pairwise.Divergence:
		return "divergence", Report{{"r", metric.R}, {"lambda", metric.Lambda}, {"eta", metric.Eta}, {"tol", t.Tol}}
	case pairwise.MMD:
		figures = OfKernel(metric.Kernel)
		if metric.Slices > 0 {
			figures.Extend(Report{{"slices", metric.Slices}, {"seed", metric.Seed}})
		}
		return "mmd", append(figures, entry{"unbiased", metric.Unbiased}, entry{"tol", t.Tol})
	case pairwise.Wasserstein:
		figures = Report{{"r", metric.R}}
	}
	return "wasserstein", figures
}

// isPair picks one entry for each pair that was compared.
func (t *Matrix) isPair(row, column int) bool { return row < column || t.Against }

// AddMatrix reports all but the values, which it returns row-major. One that has not converged is NaN.
func (p *Page) AddMatrix(t *Matrix) []float64 {
	t.values = make([]float64, 0, len(t.Rows)*len(t.Columns))
	var worst float64
	for _, row := range t.Entries {
		for _, e := range row {
			if e.Converged {
				t.values = append(t.values, UnsignedZero(e.Value))
				worst = max(worst, e.Error)
			} else {
				t.values = append(t.values, math.NaN())
			}
		}
	}
	converged := !slices.ContainsFunc(t.values, math.IsNaN)
	name, figures := t.terms()
	p.Report.Extend(Report{{"metric", name}, {"error", worst}, {"converged", converged}})
	p.Report.Extend(figures)
	p.JSONOnly.Add("files", t.Columns)
	p.JSONOnly.AddIf("against", t.Rows[0], t.Against)
	p.sayExtremes(t)
	const lacking = "Pairs that did not converge have no value."
	if !converged && name == "mmd" {
		p.Say(lacking+" A larger %v may give them one.", setting.Tol)
	} else if !converged {
		p.Say(lacking+" A larger %v or %v may give them one.", setting.MaxIter, setting.Tol)
	}
	return t.values
}

// ListValues puts the values into the JSON.
func (p *Page) ListValues(t *Matrix) { p.JSONOnly.Add("values", (*valueRows)(t)) }

// ListUnconverged lists in the JSON the partial values of the pairs that have not converged.
func (p *Page) ListUnconverged(t *Matrix) {
	unconverged := []Report{}
	for i, row := range t.Entries {
		for j, e := range row {
			if !e.Converged && t.isPair(i, j) {
				unconverged = append(unconverged, Report{{"row", i}, {"column", j}, {"value", e.Value}, {"error", e.Error}})
			}
		}
	}
	p.JSONOnly.Add("unconverged", unconverged)
}

// Blame gives their names to the measures that an error counts. It passes other errors on.
func Blame(err error, names []string) error {
	e, ok := errors.AsType[*pairwise.MeasureError](err)
	switch {
	case !ok:
		return err
	case len(e.Indices) == 2:
		return fmt.Errorf("%s and %s: %w", names[e.Indices[0]], names[e.Indices[1]], e.Err)
	}
	return fmt.Errorf("%s: %w", names[e.Indices[0]], e.Err)
}

func (p *Page) sayExtremes(t *Matrix) {
	n := len(t.Columns)
	least, most := -1, -1
	for k, x := range t.values {
		if !t.isPair(k/n, k%n) || math.IsNaN(x) {
			continue
		}
		if least < 0 || x < t.values[least] {
			least = k
		}
		if most < 0 || x > t.values[most] {
			most = k
		}
	}
	say := func(which string, k int) {
		p.Say("The %s is %.4g, between %s and %s.",
			which+t.Unit(), t.values[k], t.Rows[k/n], t.Columns[k%n])
	}
	if least != most {
		say("least ", least)
		say("greatest ", most)
	} else if least >= 0 {
		say("", least)
	}
}

// SayTable shows the values by the inputs' numbers. A single row is shown as a column.
func (p *Page) SayTable(t *Matrix) {
	const cell = "%13s"
	n := len(t.Columns)
	head := fmt.Sprintf(cell, "reference")
	if !t.Against {
		head = ""
		for j := range n {
			head += fmt.Sprintf(cell, Numbered(j))
		}
	}
	width := len(Numbered(n - 1))
	p.Say("")
	p.Say("%*s%s", width, "", head)
	for i := range n {
		var line strings.Builder
		for _, x := range t.values[i*len(t.Rows):][:len(t.Rows)] {
			fmt.Fprintf(&line, cell, cmp.Or(strings.TrimPrefix(strconv.FormatFloat(x, 'g', 6, 64), "NaN"), "?"))
		}
		p.Say("%*s%s", width, Numbered(i), line.String())
	}
}

// valueRows is a table's values in JSON, with null for those that are missing.
type valueRows Matrix

func (t *valueRows) MarshalJSON() ([]byte, error) {
	text := []byte{'['}
	for row := range slices.Chunk(t.values, len(t.Columns)) {
		text = append(text, '[')
		for _, x := range row {
			if math.IsNaN(x) {
				text = append(text, "null,"...)
			} else {
				text = append(strconv.AppendFloat(text, x, 'g', -1, 64), ',')
			}
		}
		text = append(text[:len(text)-1], "],"...)
	}
	return append(text[:len(text)-1], ']'), nil
}
