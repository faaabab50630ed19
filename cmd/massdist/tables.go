package main

import (
	"context"
	"fmt"
	"io"
	"strconv"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/load"
	"github.com/massdist/massdist/measure"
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

// writePoints queues the table of --out, whose last columns more returns.
func (t *pair) writePoints(more func() []column) {
	t.write(t.out, func(w io.Writer) error {
		weights := column{name: "weight", values: [2][]float64{weightsOf(t.a), weightsOf(t.b)}}
		columns := append([]column{weights}, more()...)
		if _, err := w.Write(header(columns, t.a.Measure.Len())); err != nil {
			return err
		}
		if err := writeSide(w, 0, t.a, columns); err != nil {
			return err
		}
		return writeSide(w, 1, t.b, columns)
	})
}

// header returns the first line of a table whose first side has so many points.
func header(columns []column, points int) []byte {
	line := []byte("side,index")
	for _, c := range columns {
		if !c.perAxis {
			line = fmt.Appendf(line, ",%s", c.name)
			continue
		}
		for axis := range len(c.values[0]) / points {
			line = fmt.Appendf(line, ",%s_%d", c.name, axis+1)
		}
	}
	return append(line, '\n')
}

// writeSide writes a line for each point of one file.
func writeSide(w io.Writer, side int, d *load.Data, columns []column) error {
	var line []byte
	for i := range d.Measure.Len() {
		line = append(line[:0], sideNames[side][0], ',')
		line = strconv.AppendInt(line, rowOf(d, i), 10)
		for _, c := range columns {
			width := len(c.values[side]) / d.Measure.Len()
			for _, x := range c.values[side][i*width:][:width] {
				line = strconv.AppendFloat(append(line, ','), unsignedZero(x), 'g', -1, 64)
			}
		}
		line = append(line, '\n')
		if _, err := w.Write(line); err != nil {
			return err
		}
	}
	return nil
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
		t.report.add("plan_threshold", threshold)
		t.report.add("plan_entries", count)
		t.report.addIf("plan_share", held/res.Mass, res.Mass > 0)
		return err
	})
}
