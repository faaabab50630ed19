package main

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/pflag"

	"github.com/massdist/massdist/cmd/internal/answer"
	"github.com/massdist/massdist/load"
)

// addInputFlags adds a flag for each field of load.Options, which checks their values.
func (t *task) addInputFlags(flags *pflag.FlagSet) {
	o := &t.input
	flags.StringSliceVar(&o.Columns, "columns", nil,
		"coordinates, by name or number from 1 (default: every numeric column but the weight and ids)")
	flags.StringVar(&o.Weight, "weight", "", "the column of weights, or another array of an .npz (default: 1/n for each point)")
	flags.BoolVar(&o.SharedColumns, "shared-columns", false, "take as coordinates the columns that all files have")
	flags.Var((*conditions)(&o.Where), "where", "keep the rows whose cell in a column is one of some values")
	flags.StringVar(&o.Array, "array", "", "which array of an .npz to read, by `name`")
	flags.StringVar((*string)(&o.As), "as", "",
		"read as `points|image|colors|geo|map` (default: image for pictures, else points)")
	flags.StringVar((*string)(&o.Normalize), "normalize", "",
		"divide the weights by `none|sum|max|joint`: each file's sum or largest, or the mean of all files' sums")
	flags.StringVar((*string)(&o.Rescale), "rescale", "",
		"`none|standard|unit`: each coordinate to mean 0 and deviation 1, or each point to length 1")
	flags.BoolVar(&o.Raw, "raw", false, "a pixel weighs the number that is stored, and not its grey level from 0 to 1")
	flags.BoolVar(&o.Invert, "invert", false, "a picture weighs 1 - grey, as for ink on paper")
	flags.Func("nodata", "the cells of an image that equal this `number` weigh nothing", func(text string) error {
		x, err := strconv.ParseFloat(text, 64)
		if err != nil {
			return errors.New("want a number")
		}
		o.NoData = &x
		return nil
	})
	flags.BoolVar(&o.SkipIncomplete, "skip-incomplete", false,
		"drop rows in which a chosen cell is empty or NaN; an image's NaN cells weigh nothing")
	flags.BoolVar(&o.SkipEmpty, "skip-empty", false,
		"leave out an image's cells that have no weight, and a scan's points at the origin")
	flags.StringVar(&o.Separator, "separator", "", "a table's column separator (default: detected)")
	flags.StringVar(&o.Decimal, "decimal", "", "a table's decimal mark, `point|comma` (default: detected)")
	flags.StringVar(&o.Header, "header", "", "whether a table has a header, `auto|yes|no`")
	flags.StringVar(&o.Encoding, "encoding", "", "a table's text encoding (default: detected)")
}

// hold counts inputs against the budget, and passes their warnings on.
func (t *task) hold(inputs ...*load.Data) {
	for _, d := range inputs {
		t.held += 8 * int64(d.Measure.Dim()+1) * int64(d.Measure.Len())
		t.sizes = append(t.sizes, unmeasured(d))
		t.warn(d.Notices...)
	}
}

func massOf(d *load.Data) float64 {
	if d.NoMass {
		return 0
	}
	return d.Measure.Mass()
}

// needEqualMasses evens out masses that are equal to the precision of their
// files. If they are not, it says what needs them to be, and names the remedy.
func needEqualMasses(what, otherRemedy string, inputs ...*load.Data) error {
	light, heavy := inputs[0], inputs[0]
	for _, d := range inputs {
		if massOf(d) < massOf(light) {
			light = d
		} else if massOf(d) > massOf(heavy) {
			heavy = d
		}
	}
	switch {
	case light.NoMass:
		return fmt.Errorf("%s has no mass, and %s needs equal masses: %s", light.Name, what, otherRemedy)
	case load.Balance(inputs...):
		return nil
	}
	return fmt.Errorf("%s needs equal masses, but %s has %.12g and %s has %.12g: "+
		"use --normalize sum to compare their shapes, or %s",
		what, light.Name, massOf(light), heavy.Name, massOf(heavy), otherRemedy)
}

// describe tells how a file was read: as lines for people, and as an object for the JSON.
func describe(label string, d *load.Data) (lines []string, object answer.Report) {
	return describeAs(label, d, d.Measure.Len())
}

// describeAs is describe for a file of so many points, of which d may hold only a sample.
func describeAs(label string, d *load.Data, points int) (lines []string, object answer.Report) {
	m := d.Measure
	if d.As == load.Image { // whose cells without weight may have been left out
		points = 1
		for _, size := range d.Shape {
			points *= size
		}
	}
	line := fmt.Sprintf("%s  %s: %d points in %d-D, mass %.8g", label, d.Name, points, m.Dim(), massOf(d))
	if len(d.Columns) > 0 {
		line += "; columns " + answer.Listed(d.Columns)
	}
	if d.Weight != "" {
		line += "; weight " + d.Weight
	}
	if d.Skipped > 0 {
		line += fmt.Sprintf("; %d incomplete rows skipped", d.Skipped)
	}
	lines = []string{line}
	notes := []string{}
	for _, note := range d.Remarks {
		lines = append(lines, "   "+withFlags(note))
		notes = append(notes, withFlags(note))
	}
	object.Add("file", d.Name)
	object.Add("format", d.Format)
	object.Add("as", d.As)
	object.Extend(answer.OfCloud(points, m.Dim(), massOf(d)))
	object.Add("columns", append([]string{}, d.Columns...))
	object.AddIf("weight", d.Weight, d.Weight != "")
	object.Add("skipped", d.Skipped)
	object.Add("notes", notes)
	return lines, object
}
