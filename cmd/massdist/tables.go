package main

import (
	"fmt"
	"io"
	"strconv"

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
	return []column{
		{prefix + "grad_weight", [2][]float64{both[0].Weights, both[1].Weights}, false},
		{prefix + "grad", [2][]float64{t.gradientInUnits(t.a, both[0].Coords), t.gradientInUnits(t.b, both[1].Coords)}, true},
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
		columns := append([]column{{"weight", [2][]float64{weightsOf(t.a), weightsOf(t.b)}, false}}, more()...)
		line := []byte("side,index")
		for _, c := range columns {
			if !c.perAxis {
				line = fmt.Appendf(line, ",%s", c.name)
			}
			for a := 1; c.perAxis && a <= len(c.values[0])/t.a.Measure.Len(); a++ {
				line = fmt.Appendf(line, ",%s_%d", c.name, a)
			}
		}
		_, err := w.Write(append(line, '\n'))
		for side, d := range []*load.Data{t.a, t.b} {
			for i := 0; i < d.Measure.Len() && err == nil; i++ {
				line = strconv.AppendInt(append(line[:0], sideNames[side][0], ','), rowOf(d, i), 10)
				for _, c := range columns {
					width := len(c.values[side]) / d.Measure.Len()
					for _, x := range c.values[side][i*width:][:width] {
						line = strconv.AppendFloat(append(line, ','), unsignedZero(x), 'g', -1, 64)
					}
				}
				line = append(line, '\n')
				_, err = w.Write(line)
			}
		}
		return err
	})
}

// entries visits a plan's entries of at least threshold.
type entries func(threshold float64, visit func(i, j int, mass float64) error) error

// writePlan queues the triples of --plan, and reports what they hold.
func (t *pair) writePlan(threshold, total float64, each entries) {
	t.write(t.plan, func(w io.Writer) error {
		var held float64
		var count int
		line := []byte("a,b,mass\n")
		if _, err := w.Write(line); err != nil {
			return err
		}
		err := each(threshold, func(i, j int, mass float64) error {
			held, count = held+mass, count+1
			line = append(strconv.AppendInt(line[:0], rowOf(t.a, i), 10), ',')
			line = append(strconv.AppendInt(line, rowOf(t.b, j), 10), ',')
			line = append(strconv.AppendFloat(line, mass, 'g', -1, 64), '\n')
			_, err := w.Write(line)
			return err
		})
		t.report.add("plan_threshold", threshold)
		t.report.add("plan_entries", count)
		t.report.addIf("plan_share", held/total, total > 0)
		return err
	})
}
