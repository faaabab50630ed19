package load

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/massdist/massdist/internal/colname"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/table"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// Table is a file's columns as they were saved: numbers, words and empty cells.
type Table struct {
	Name, Format string // as in [Data]
	Columns      []measure.Column
	Rows         []int // the data row, from 1, of each; nil when none was left out
	// Remarks tell what was detected or left out, and Notices why the reading may not be what was meant.
	Remarks, Notices []*notice.Notice

	set settings
}

// ReadTable reads the columns of a table, an array or a scan, from path or from standard input if that is "-".
// Of the options, only these apply: Columns, Where, Array, MaxBytes, and those that describe a text.
func ReadTable(ctx context.Context, path string, o *Options) (*Table, error) {
	set, err := o.check()
	if err != nil {
		return nil, err
	}
	set.reader.Points, set.reader.Cells = true, true
	set.reader.Image, set.reader.Map = false, false
	return readTableFile(ctx, path, set, nil)
}

// ReadLike reads another file with the options that t was read with. If those chose some columns,
// it takes the ones that have the same names, and lacking one is no error.
func (t *Table) ReadLike(ctx context.Context, path string) (*Table, error) {
	var names []string
	for _, column := range t.Columns {
		if column.Name != "" && len(t.set.Columns) > 0 {
			names = append(names, column.Name)
		}
	}
	return readTableFile(ctx, path, t.set, names)
}

// readTableFile reads the columns that have some names, or for nil those that the settings choose.
func readTableFile(ctx context.Context, path string, set settings, names []string) (*Table, error) {
	if err := job.Context(ctx); err != nil {
		return nil, err
	}
	return withFile(path, func(r io.Reader, name string) (*Table, error) {
		var columns []measure.Column
		c, err := decode(ctx, r, name, set, func(c *cloud, in *format.Input, content format.Content) (err error) {
			columns, err = c.readColumns(in, content, names)
			return err
		})
		if err != nil {
			return nil, err
		}
		return &Table{
			Name: name, Format: c.Format, Columns: columns, Rows: c.Rows,
			Remarks: c.Remarks, Notices: c.Notices, set: set,
		}, nil
	})
}

func (c *cloud) readColumns(in *format.Input, content format.Content, names []string) ([]measure.Column, error) {
	t, isTable := content.(*format.Table)
	if !isTable || t.Shape != nil {
		return nil, notice.New("unsupported", "this %s file is a picture, and no table of rows", c.Format)
	}
	if t.Len == 0 {
		return nil, format.ErrNoPoints
	}
	c.wanted = int(t.Len)
	pickRows, err := c.pickRows(in, t)
	if err != nil {
		return nil, err
	}
	picks := slices.DeleteFunc(upTo(t.Width), func(col int) bool {
		isPadding := t.Scan && strings.HasPrefix(t.Name(col), "_")
		return isPadding || slices.Contains(pickRows, col)
	})
	switch {
	case names != nil && t.Names != nil:
		picks = slices.DeleteFunc(picks, func(col int) bool { return colname.Find(names, t.Names[col]) == nil })
		if len(picks) == 0 {
			return nil, notice.New("no-column", "none of the columns %s: the columns are %s",
				format.List(names), format.List(t.Names))
		}
	case len(c.opt.Columns) > 0:
		if picks, err = c.find(t, withLists(t, c.opt.Columns)...); err != nil {
			return nil, err
		}
	case len(picks) == 0:
		return nil, errNoColumns
	}
	for row, wanted := range t.Wanted {
		if wanted {
			c.Rows = append(c.Rows, row+1)
		}
	}
	return columnsOf(in, t, picks)
}

// columnsOf reads some columns whole. Only those that have a word in them get Texts.
func columnsOf(in *format.Input, t *format.Table, picks []int) ([]measure.Column, error) {
	const bytesPerNumber, bytesPerText = 8, 16 // the letters stay in the file's text
	columns := make([]measure.Column, len(picks))
	for slot, col := range picks {
		worded := t.Text != nil && t.Text.Worded[col]
		bytes := bytesPerNumber
		if worded {
			bytes += bytesPerText
		}
		if err := in.Spend(fmt.Sprintf("%d rows", t.Len), float64(t.Len)*float64(bytes)); err != nil {
			return nil, err
		}
		columns[slot] = measure.Column{Name: strings.Clone(t.Name(col)), Numbers: memory.Floats(int(t.Len))[:0]}
		if worded {
			columns[slot].Texts = make([]string, 0, t.Len)
		}
	}
	row := 0
	err := cellsOf(t, picks, func(texts []string, numbers []float64) error {
		row++
		if t.Wanted != nil && !t.Wanted[row-1] {
			return nil
		}
		for slot := range columns {
			column := &columns[slot]
			column.Numbers = append(column.Numbers, numbers[slot])
			if column.Texts != nil {
				column.Texts = append(column.Texts, table.Filled(texts[slot]))
			}
		}
		if row%rowsPerCheck == 0 {
			return in.Err()
		}
		return nil
	})
	for slot, column := range columns {
		if column.Texts != nil && !slices.ContainsFunc(column.Numbers, func(v float64) bool { return !math.IsNaN(v) }) {
			columns[slot].Numbers = nil
		}
	}
	return columns, err
}
