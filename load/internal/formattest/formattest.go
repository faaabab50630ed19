// Package formattest holds what the tests of the readers share.
package formattest

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/massdist/massdist/load/internal/format"
)

// maxBytes is small, so that a reader that forgets to book memory shows.
const maxBytes = 8 << 20

// File is an input for a reader.
type File struct {
	Name, Content string
	format.Settings
}

// Result is all that a reader gave.
type Result struct {
	*format.Input
	Table   *format.Table
	Picture *format.Picture
	Values  []float64 // row-major: a table's numeric columns, or a picture's red at 16 bits
}

// ErrNotDetected is the error for a file that a format does not take for its own.
var ErrNotDetected = errors.New("not detected")

// Read runs a reader to the end of a file.
func Read(f format.Format, file File) (*Result, error) {
	file.MaxBytes = maxBytes
	in, err := format.Open(context.Background(), strings.NewReader(file.Content), file.Name, file.Settings)
	if err != nil {
		return nil, err
	}
	if !f.Detect(in) {
		return nil, ErrNotDetected
	}
	content, err := f.Read(in)
	if err != nil {
		return nil, err
	}
	r := &Result{Input: in}
	if r.Picture, _ = content.(*format.Picture); r.Picture != nil {
		for i := range r.Picture.Width * r.Picture.Height {
			r.Values = append(r.Values, float64(r.Picture.At(i%r.Picture.Width, i/r.Picture.Width).R))
		}
		return r, nil
	}
	r.Table = content.(*format.Table)
	return r, r.readTable()
}

func (r *Result) readTable() error {
	var picks []int
	for col := range r.Table.Width {
		if r.Table.Text == nil || r.Table.Text.Kinds[col] == format.Numbers {
			picks = append(picks, col)
		}
	}
	if r.Table.Len == 0 || picks == nil {
		return format.ErrNoPoints
	}
	if err := r.Spend("the points", 8*float64(r.Table.Len)*float64(len(picks))); err != nil {
		return err
	}
	err := r.Table.Read(picks, func(row []float64) error {
		r.Values = append(r.Values, row...)
		return nil
	})
	if err == nil && int64(len(r.Values)) != r.Table.Len*int64(len(picks)) {
		panic(fmt.Sprintf("%d numbers came from %d rows of %d", len(r.Values), r.Table.Len, len(picks)))
	}
	return err
}

// Want checks the numbers of a file. NaN matches NaN.
func Want(t *testing.T, f format.Format, file File, values ...float64) *Result {
	t.Helper()
	r, err := Read(f, file)
	if err != nil {
		t.Fatalf("%.80q: %v", file.Content, err)
	}
	if slices.Compare(r.Values, values) != 0 {
		t.Errorf("%.80q: got %.40v, want %.40v", file.Content, r.Values, values)
	}
	return r
}

// WantErrors checks that each content is refused with some words.
func WantErrors(t *testing.T, f format.Format, name string, words map[string]string) {
	t.Helper()
	for content, want := range words {
		if _, err := Read(f, File{Name: name, Content: content}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q: got %v, want a message with %q", content, err, want)
		}
	}
}

// Fuzz checks that a reader does not panic, and gives as many rows as it announces.
func Fuzz(f *testing.F, reader format.Format, name string, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed, false)
	}
	f.Fuzz(func(t *testing.T, content string, image bool) {
		_, err := Read(reader, File{name, content, format.Settings{Image: image}})
		if err != nil && strings.ContainsAny(err.Error(), "\x00\x1b\n") {
			t.Errorf("the message has a control character: %q", err)
		}
	})
}

// Pack writes numbers and slices of them in binary.
func Pack(order binary.ByteOrder, values ...any) string {
	var out []byte
	for _, v := range values {
		out, _ = binary.Append(out, order, v) // a wrong type fails the test that uses it
	}
	return string(out)
}

// NPY returns a .npy file. The values may be nil.
func NPY(kind string, fortran bool, shape string, values any) string {
	dict := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }\n",
		kind, map[bool]string{true: "True", false: "False"}[fortran], shape)
	head := "\x93NUMPY\x01\x00" + Pack(binary.LittleEndian, uint16(len(dict))) + dict
	switch {
	case values == nil:
		return head
	case kind[0] == '>':
		return head + Pack(binary.BigEndian, values)
	}
	return head + Pack(binary.LittleEndian, values)
}
