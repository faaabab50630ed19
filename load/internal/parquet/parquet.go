// Package parquet reads Parquet tables through parquet-go. A list of numbers, such as an embedding, becomes a column for each.
package parquet

import (
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// Format is Parquet.
var Format = format.Format{Name: "Parquet", Detect: detect, Read: read}

const magic = "PAR1"

// detect leaves a text alone whose first column has that name, as a gene does.
func detect(in *format.Input) bool { return in.Starts(magic) && in.Binary() }

// table is the columns that can be read, each of which is one place in a field's lists.
type table struct {
	format.Table
	in      *format.Input
	columns []column
}

type column struct {
	*field
	place int
}

func read(in *format.Input) (_ format.Content, err error) {
	defer recoverDamage(&err)
	file, err := open(in)
	if err != nil {
		return nil, err
	}
	t := &table{in: in}
	t.Len, t.Names, t.Lists = file.NumRows(), []string{}, map[string][]int{}
	if t.Len <= 0 {
		return nil, format.ErrNoPoints
	}
	_, hasGeometry := file.Lookup("geo")
	t.Text = &format.TextColumns{Geometry: hasGeometry, Top: t.top, Cells: t.readCells}
	var nested []string
	for _, f := range fieldsOf(in, file) {
		if err := f.findWidth(); err != nil {
			return nil, err
		}
		if f.width == 0 {
			nested = append(nested, f.name)
		} else if err := t.add(f); err != nil {
			return nil, err
		}
	}
	if nested != nil {
		in.Note("left out as lists that are nested, of unequal lengths, or not of numbers: %s", format.List(nested))
	}
	t.Width = len(t.columns)
	if t.Width == 0 {
		return nil, notice.New("no-column", "no column holds numbers, or lists of equally many: %s", format.List(nested))
	}
	t.Read = t.readRows
	return &t.Table, nil
}

func damaged(cause any) error {
	return notice.New("damaged", "the Parquet file is damaged: %s", format.Quote(fmt.Sprint(cause)))
}

// recoverDamage turns into an error the panic with which the library meets some damaged files.
func recoverDamage(err *error) {
	if cause := recover(); cause != nil {
		*err = damaged(cause)
	}
}

// open checks the size that the footer claims before the library allocates it.
func open(in *format.Input) (*parquet.File, error) {
	var tail [8]byte // the size, and the magic again
	if _, err := in.ReadAt(tail[:], max(0, in.Size()-8)); err != nil || string(tail[4:]) != magic {
		return nil, notice.New("damaged", "the Parquet file is cut short: its footer is missing")
	}
	size := int64(binary.LittleEndian.Uint32(tail[:]))
	if size > in.Size() {
		return nil, damaged("the footer is longer than the file")
	}
	const decoded = 20 // the memory of a footer, for each of its bytes
	if err := in.Spend("the footer", decoded*float64(size)); err != nil {
		return nil, err
	}
	file, err := parquet.OpenFile(in, in.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return nil, damaged(err)
	}
	return file, nil
}

func (t *table) add(f *field) error {
	if len(t.columns)+f.width > format.MaxColumns {
		return notice.New("too-large", "more than %d columns", format.MaxColumns)
	}
	for place := range f.width {
		name := f.name
		if f.isList() {
			name = fmt.Sprintf("%s_%d", name, place)
			t.Lists[f.name] = append(t.Lists[f.name], len(t.columns))
		}
		t.columns = append(t.columns, column{f, place})
		t.Names = append(t.Names, name)
		t.Text.Kinds = append(t.Text.Kinds, f.kind)
		t.Text.Worded = append(t.Text.Worded, f.kind == format.Words || f.kind == format.Truths)
	}
	return nil
}

// load decodes the fields of some columns.
func (t *table) load(picks []int, withTexts bool) error {
	for _, col := range picks {
		if err := t.columns[col].load(withTexts); err != nil {
			return err
		}
	}
	return nil
}

func (c column) numberAt(row int) float64 { return c.numbers[row*c.width+c.place] }

func (c column) textAt(row int) string {
	if c.texts != nil {
		return c.texts[row]
	}
	if x := c.numberAt(row); !math.IsNaN(x) {
		return strconv.FormatFloat(x, 'g', -1, 64)
	}
	return ""
}

func (t *table) readRows(picks []int, put func([]float64) error) error {
	for _, col := range picks {
		if t.Text.Kinds[col] == format.Words {
			return notice.New("bad-value", "%s does not hold numbers: choose others with %v", t.Cite(col), option.Columns)
		}
	}
	if err := t.load(picks, false); err != nil {
		return err
	}
	number := func(row, col int) float64 { return t.columns[col].numberAt(row) }
	return format.Cells(int(t.Len), number, format.RowNumber)(picks, put)
}

func (t *table) readCells(picks []int, put func(texts []string, numbers []float64) error) error {
	if err := t.load(picks, !t.in.Cells); err != nil {
		return err
	}
	texts, numbers := make([]string, len(picks)), make([]float64, len(picks))
	for row := range int(t.Len) {
		for slot, col := range picks {
			c := t.columns[col]
			numbers[slot] = c.numberAt(row)
			if t.Text.Worded[col] || !t.in.Cells {
				texts[slot] = c.textAt(row)
			}
			if t.Text.Worded[col] {
				texts[slot], numbers[slot] = asInText(texts[slot])
			}
		}
		if err := put(texts, numbers); err != nil {
			return fmt.Errorf("%s, %w", format.RowNumber(row), err)
		}
	}
	return nil
}

// asInText returns a word as the reader of texts would, so that one table is the same in both formats.
func asInText(word string) (string, float64) {
	word = strings.TrimSpace(word)
	if word != "" && strings.ContainsAny(word[:1], "0123456789+-.") {
		if x, err := strconv.ParseFloat(word, 64); err == nil {
			return word, x
		}
	}
	return word, math.NaN()
}

// top gives nothing for a column that cannot be decoded. Reading it then says why.
func (t *table) top(col int) (cells []string, numbers []float64) {
	const rows = 500
	c := t.columns[col]
	if c.load(false) != nil {
		return nil, nil
	}
	for row := range int(min(t.Len, rows)) {
		cells = append(cells, c.textAt(row))
		if x := c.numberAt(row); !math.IsNaN(x) {
			numbers = append(numbers, x)
		}
	}
	return cells, numbers
}
