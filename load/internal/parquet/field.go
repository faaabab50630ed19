package parquet

import (
	"bufio"
	"errors"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	spec "github.com/parquet-go/parquet-go/format"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// field is one leaf of the schema. It is decoded whole, when it is first needed.
type field struct {
	meaning
	in   *format.Input
	file *parquet.File
	leaf *parquet.Column
	name string

	width   int       // the values of a row; 0 if the field cannot be read as columns
	numbers []float64 // row-major
	texts   []string
	checked bool // whether its pages were held against the budget
}

// fieldsOf returns the leaves of a file's schema.
func fieldsOf(in *format.Input, file *parquet.File) []*field {
	isGroup := func(element spec.SchemaElement) bool { return !element.Type.Valid }
	return fieldsUnder(in, file, file.Root(), slices.DeleteFunc(slices.Clone(file.Metadata().Schema), isGroup))
}

func fieldsUnder(in *format.Input, file *parquet.File, node *parquet.Column, leaves []spec.SchemaElement) (fields []*field) {
	for _, child := range node.Columns() {
		if !child.Leaf() {
			fields = append(fields, fieldsUnder(in, file, child, leaves)...)
			continue
		}
		f := &field{in: in, file: file, leaf: child}
		f.meaning = meaningOf(child.Type(), leaves[child.Index()])
		path := child.Path()
		if last := len(path) - 2; f.isList() && last > 0 && (path[last] == "list" || path[last] == "bag") {
			path = path[:last] // the wrapping that the format gives a list
		}
		f.name = strings.Join(path, ".")
		fields = append(fields, f)
	}
	return fields
}

func (f *field) isList() bool { return f.leaf.MaxRepetitionLevel() > 0 }

// findWidth takes that of a list from its values. All must be equally long, but for those that are null or empty.
func (f *field) findWidth() error {
	switch {
	case !f.isList():
		f.width = 1
		return nil
	case f.leaf.MaxRepetitionLevel() > 1 || f.kind != format.Numbers:
		return nil
	}
	var values int64
	for _, group := range f.file.Metadata().RowGroups {
		values += group.Columns[f.leaf.Index()].MetaData.NumValues
	}
	// The first list that has values is enough, if the count shows that no row is missing. Loading checks the rest.
	length, filled, unequal := 0, false, false
	endRow := func() {
		if filled {
			unequal = unequal || f.width != 0 && length != f.width
			f.width = length
		}
		length, filled = 0, false
	}
	err := f.each(func(v parquet.Value) error {
		if v.RepetitionLevel() == 0 {
			endRow()
			if unequal || f.width > 0 && values == int64(f.width)*f.file.NumRows() {
				return io.EOF
			}
		}
		length++
		filled = filled || !v.IsNull()
		return nil
	})
	endRow()
	if unequal {
		f.width = 0
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// load decodes the numbers, and the texts of a field that has words or whose texts are wanted.
func (f *field) load(withTexts bool) error {
	withTexts = !f.isList() && (withTexts || f.kind != format.Numbers)
	if f.numbers != nil && (f.texts != nil || !withTexts) {
		return nil
	}
	const bytesPerNumber, bytesPerText = 8, 16 + 16 // a string, and a few letters
	rows := f.file.NumRows()
	bytes := float64(f.width * bytesPerNumber)
	if withTexts {
		bytes += bytesPerText
	}
	if err := f.in.Spend("column "+format.Quote(f.name), float64(rows)*bytes); err != nil {
		return err
	}
	numbers := memory.Floats(int(rows) * f.width)[:0]
	var texts []string
	var row int64
	endRow := func() error {
		have := len(numbers) - int(row-1)*f.width
		if row == 0 || have == f.width {
			return nil
		}
		if have != 1 || !math.IsNaN(numbers[len(numbers)-1]) {
			return notice.New("bad-row", "row %d, column %s: a list of %d where the others have %d: choose other columns with %v",
				row, format.Quote(f.name), have, f.width, option.Columns)
		}
		for range f.width - 1 { // the list is null or empty
			numbers = append(numbers, math.NaN())
		}
		return nil
	}
	err := f.each(func(v parquet.Value) error {
		if v.RepetitionLevel() == 0 {
			if err := endRow(); err != nil {
				return err
			}
			row++
		}
		if len(numbers) == cap(numbers) {
			return damaged("a column has more values than the footer claims")
		}
		numbers = append(numbers, f.numberOf(v))
		if !withTexts {
			return nil
		}
		text := f.textOf(v)
		texts = append(texts, text)
		return f.in.Spend("the texts", float64(max(0, len(text)-bytesPerText/2)))
	})
	if err == nil {
		err = endRow()
	}
	if err == nil && row != rows {
		err = damaged("a column has fewer rows than the footer claims")
	}
	if err == nil {
		f.numbers, f.texts = numbers, texts
	}
	return err
}

// each visits the values in order, until visit fails.
func (f *field) each(visit func(parquet.Value) error) (err error) {
	defer recoverDamage(&err)
	if err := f.checkPages(); err != nil {
		return err
	}
	pages := f.leaf.Pages()
	defer func() { _ = pages.Close() }() // only read
	values := make([]parquet.Value, 1<<10)
	for f.in.Err() == nil {
		page, err := pages.ReadPage()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return damaged(err)
		}
		err = eachOfPage(page, values, visit)
		parquet.Release(page)
		if err != nil {
			return err
		}
	}
	return f.in.Err()
}

func eachOfPage(page parquet.Page, room []parquet.Value, visit func(parquet.Value) error) error {
	for reader := page.Values(); ; {
		n, err := reader.ReadValues(room)
		for _, v := range room[:n] {
			if err := visit(v); err != nil {
				return err
			}
		}
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil || n == 0:
			return damaged(err)
		}
	}
}

// pageHeader returns the header with which a section starts, and its size.
func pageHeader(section *io.SectionReader) (header spec.PageHeader, size int64, err error) {
	const usualSize = 256
	buffered := bufio.NewReaderSize(section, usualSize)
	if err := thrift.NewDecoder(new(thrift.CompactProtocol).NewReader(buffered)).Decode(&header); err != nil {
		return header, 0, err
	}
	read, err := section.Seek(0, io.SeekCurrent)
	return header, read - int64(buffered.Buffered()), err
}

// checkPages books the largest page. The library allocates whatever a page's header claims.
func (f *field) checkPages() error {
	if f.checked {
		return nil
	}
	var largest float64
	for _, group := range f.file.Metadata().RowGroups {
		chunk := group.Columns[f.leaf.Index()].MetaData
		start := chunk.DataPageOffset
		if chunk.DictionaryPageOffset != 0 {
			start = chunk.DictionaryPageOffset
		}
		end := start + chunk.TotalCompressedSize
		if start < 0 || end < start || end > f.in.Size() {
			return damaged("a column lies outside the file")
		}
		for at := start; at < end; {
			header, size, err := pageHeader(io.NewSectionReader(f.in, at, end-at))
			if err != nil {
				return damaged(err)
			}
			at += size + int64(header.CompressedPageSize)
			if header.CompressedPageSize < 0 || at > end {
				return damaged("a page lies outside its column")
			}
			values := max(header.DataPageHeader.V.NumValues, header.DataPageHeaderV2.V.NumValues,
				header.DictionaryPageHeader.V.NumValues)
			const bytesPerValue = 12 // decoded, with its levels
			largest = max(largest, 2*float64(header.UncompressedPageSize)+bytesPerValue*float64(values))
		}
	}
	f.checked = true
	return f.in.Borrow("a page of column "+format.Quote(f.name), largest)
}
