package main

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/cmd/internal/answer"
	"github.com/massdist/massdist/cmd/massdist/internal/save"
	"github.com/massdist/massdist/load"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// column is one value for each point of both sides, or one for each coordinate.
type column struct {
	name    string
	values  [2][]float64
	perAxis bool
}

func (t *pair) gradientColumns(prefix string, both [2]measure.Gradient) []column {
	coords := [2][]float64{t.gradientInUnits(t.a, both[0].Coords), t.gradientInUnits(t.b, both[1].Coords)}
	return []column{
		{name: prefix + "grad_weight", values: [2][]float64{both[0].Weights, both[1].Weights}},
		{name: prefix + "grad", values: coords, perAxis: true},
	}
}

// rowOf returns the input row, from 1, that point i came from.
func rowOf(d *load.Data, i int) int64 {
	if d.Rows != nil {
		return int64(d.Rows[i])
	}
	return int64(i + 1)
}

// outFormat returns that of --out for a table of points. Any ending that means nothing else gets a CSV.
func (t *pair) outFormat() save.Format {
	if strings.EqualFold(filepath.Ext(t.out), ".tsv") {
		return save.TSV
	}
	format, err := save.FormatOf(t.out)
	if err != nil {
		return save.CSV
	}
	return format
}

// otherFormats are endings under which nobody expects a CSV.
var otherFormats = strings.Fields(".parquet .xlsx .xls .json .gz .zip .npz .h5 .las .laz .pcd .obj .stl .svg .pdf")

func (t *pair) warnOfEnding(path string, misleading []string, fitting string) {
	if slices.Contains(misleading, strings.ToLower(filepath.Ext(path))) {
		t.warn(notice.New("wrong-ending", "%s will hold a CSV, whatever its name says: end the name in %s", path, fitting))
	}
}

// checkOut refuses, before the long work, a format that cannot hold the points.
func (t *pair) checkOut() error {
	t.warnOfEnding(t.plan, slices.Concat(otherFormats, []string{".tsv", ".npy", ".ply"}), ".csv")
	if t.out == "" {
		return nil
	}
	t.warnOfEnding(t.out, otherFormats, ".csv, .tsv, .npy or .ply")
	_, columns := t.a.Restore(nil)
	if err := save.CheckPoints(t.outFormat(), len(columns)); err != nil {
		return usagef("--out %s: %v", t.out, err)
	}
	return nil
}

// writePoints queues the table of --out. Its results are the weight, the columns that more returns, and any fields.
func (t *pair) writePoints(more func() []column, fields [2][]save.Field) {
	t.write(t.out, func(w io.Writer) error {
		weights := column{name: "weight", values: [2][]float64{weightsOf(t.a), weightsOf(t.b)}}
		columns := append([]column{weights}, more()...)
		var sides []save.Side
		for k := range sideNames {
			side := t.sideTable(k)
			for _, c := range columns {
				side.Fields = append(side.Fields, c.fields(k, len(side.Coords)/len(side.Columns))...)
			}
			side.Fields = append(side.Fields, fields[k]...)
			sides = append(sides, side)
		}
		return save.WriteSides(w, t.outFormat(), sides...)
	})
}

// fields returns a column's values for one side, which has so many points.
func (c column) fields(side, points int) (fields []save.Field) {
	values := c.values[side]
	width := len(values) / points
	for axis := range width {
		field := save.Field{Name: c.name, Number: func(i int) float64 { return values[i*width+axis] }}
		if c.perAxis {
			field.Name = fmt.Sprint(c.name, "_", axis+1)
		}
		fields = append(fields, field)
	}
	return fields
}

// sideTable returns one file's points in its own units, with their rows and ids.
func (t *pair) sideTable(k int) save.Side {
	d := []*load.Data{t.a, t.b}[k]
	side := save.Side{Name: sideNames[k], Row: func(i int) int64 { return rowOf(d, i) }}
	coords, _ := d.RestoreMoved(d.Measure.Coords())
	_, names := t.a.Restore(nil)
	side.Coords, side.Columns = lineUp(d, coords), lineUp(t.a, names)
	if d.HasID {
		side.ID = d.Kept[0]
	}
	return side
}

// writePlan queues the triples of --plan, and reports what they hold.
func (t *pair) writePlan(ctx context.Context, res *massdist.Result, threshold float64) {
	t.write(t.plan, func(w io.Writer) error {
		var held float64
		var count int
		line := []byte("a,b,mass\n")
		if _, err := w.Write(line); err != nil {
			return err
		}
		err := res.Plan.Entries(ctx, threshold, func(i, j int, mass float64) error {
			held += mass
			count++
			line = append(strconv.AppendInt(line[:0], rowOf(t.a, i), 10), ',')
			line = append(strconv.AppendInt(line, rowOf(t.b, j), 10), ',')
			line = append(strconv.AppendFloat(line, mass, 'g', -1, 64), '\n')
			_, err := w.Write(line)
			return err
		})
		t.Report.Add("plan_threshold", threshold)
		t.Report.Add("plan_entries", count)
		t.Report.AddIf("plan_share", held/res.Mass, res.Mass > 0)
		if warning := answer.PlanCut(held, res.Mass, threshold); warning != nil && err == nil {
			t.warn(warning)
		}
		return err
	})
}
