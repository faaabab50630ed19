package ask

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/massdist/massdist/cmd/internal/answer"
	"github.com/massdist/massdist/drift"
	"github.com/massdist/massdist/internal/colname"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// heading describes a column of a table. If it has labels, each cell is the place of one, from 0, or NaN.
type heading struct {
	Name   string
	Labels []string
}

// table copies an array, whose columns the option of the same name may describe.
func (r *request) table(name string) (table []measure.Column) {
	headings, described := option[[]heading](r, name, "a list of each column's name and labels")
	cells, given := r.needed(name)
	if !given {
		return nil
	}
	if described && len(headings) != cells.Shape[1] {
		r.refuse("%s has %d columns, but %d are described", name, cells.Shape[1], len(headings))
		return nil
	}
	for k, numbers := range columnsOf(cells) {
		column := measure.Column{Numbers: numbers}
		if described {
			column.Name = headings[k].Name
		}
		if described && headings[k].Labels != nil && !label(&column, headings[k].Labels) {
			r.refuse("%s: a cell of column %d is not the place of one of its labels", name, k+1)
		}
		table = append(table, column)
	}
	return table
}

// label replaces places by their labels. One that spells a number is that too, as it would be in a file.
func label(c *measure.Column, labels []string) (ok bool) {
	spelled := make([]float64, len(labels))
	for k, text := range labels {
		labels[k] = strings.TrimSpace(text)
		var err error
		if spelled[k], err = strconv.ParseFloat(labels[k], 64); err != nil {
			spelled[k] = math.NaN()
		}
	}
	c.Texts = make([]string, len(c.Numbers))
	for i, place := range c.Numbers {
		switch {
		case math.IsNaN(place):
		case place < 0 || place >= float64(len(labels)) || place != math.Trunc(place):
			return false
		default:
			c.Texts[i], c.Numbers[i] = labels[int(place)], spelled[int(place)]
		}
	}
	return true
}

// prepared is a reference, for the batches that follow it up.
type prepared struct {
	*drift.Reference
	origin answer.Origin
}

func reference(r *request) work {
	resources := r.resources()
	units := []string{drift.DetectUnits: "auto", drift.OwnUnits: "own", drift.SharedUnit: "shared"}
	options := drift.Options{
		Level: r.share("level"), Permutations: r.count("permutations"), Seed: r.seed(),
		Units:   drift.Units(slices.Index(units, r.choice("units", units...))),
		Threads: resources.Threads, MaxMemory: resources.MaxMemory,
	}
	table := r.table("reference")
	if wanted, given := option[[]string](r, "columns", "a list of names"); given {
		table, options.AllColumns = r.chosen(table, wanted), true
	}
	return func(ctx context.Context, out *reply) error {
		found, err := drift.NewReference(ctx, table, options)
		if err != nil {
			return fmt.Errorf("reference: %w", err)
		}
		out.subject = &prepared{found, answer.Origin{File: "reference", Rows: table[0].Len()}}
		out.warnAbout("reference", found.Warnings)
		return nil
	}
}

// chosen returns the columns that have some names.
func (r *request) chosen(table []measure.Column, wanted []string) (chosen []measure.Column) {
	var names []string
	for _, c := range table {
		names = append(names, c.Name)
	}
	for _, name := range wanted {
		found := colname.Find(names, name)
		if len(found) != 1 {
			r.fail(notice.New("no-column", "columns: the reference has %s named %q", answer.Plural(len(found), "column"), name))
			return nil
		}
		chosen = append(chosen, table[found[0]])
	}
	return chosen
}

func (r *reply) warnAbout(name string, warnings []*notice.Notice) {
	for _, warning := range warnings {
		r.warn(notice.New(warning.Code, "%s: %w", name, warning))
	}
}

func testBatches(r *request) work {
	p := subjectOf[*prepared](r, "reference")
	var names []string
	var tables [][]measure.Column
	for more := true; more && r.err == nil; {
		names = append(names, fmt.Sprintf("batches[%d]", len(names)))
		tables = append(tables, r.table(names[len(tables)]))
		_, more = r.arrays[fmt.Sprintf("batches[%d]", len(names))]
	}
	return func(ctx context.Context, out *reply) error {
		var verdicts []answer.Verdict
		for k, table := range tables {
			res, err := p.Test(ctx, table)
			if err != nil {
				return fmt.Errorf("%s: %w", names[k], err)
			}
			out.warnAbout(names[k], res.Warnings)
			verdicts = append(verdicts, answer.Verdict{File: names[k], Result: res})
		}
		out.AddDrift(p.Reference, p.origin, verdicts)
		return nil
	}
}
