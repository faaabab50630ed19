// Package npy reads NumPy's arrays, alone or from an .npz archive.
package npy

import (
	"fmt"
	"io"
	"strings"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// Format is the .npy file.
var Format = format.Format{
	Name:   "npy",
	Detect: func(in *format.Input) bool { return in.Starts(magic) },
	Read:   func(in *format.Input) (format.Content, error) { return read(in, in.SectionReader) },
}

const (
	magic     = "\x93NUMPY"
	maxHeader = 1 << 16
)

// read takes the array in src, which is the input or a member of it.
func read(in *format.Input, src *io.SectionReader) (*format.Table, error) {
	head := make([]byte, min(maxHeader, src.Size()))
	if _, err := src.ReadAt(head, 0); err != nil || !strings.HasPrefix(string(head), magic) {
		return nil, errHeader
	}
	a, err := parseHeader(string(head))
	if err != nil {
		return nil, err
	}
	if err := a.check(src.Size()-a.offset, in.Image); err != nil {
		return nil, err
	}
	t := &format.Table{Len: a.shape[0], Width: 1, Rounding: func([]int) format.Rounding { return a.rounding }}
	switch len(a.shape) {
	case 2:
		t.Width = int(a.shape[1])
	case 3:
		t.Shape = []int{int(a.shape[0]), int(a.shape[1]), int(a.shape[2])}
		t.Len = a.shape[0] * a.shape[1]
		t.Width = t.Shape[2]
		return t, a.readVolume(in, src, t)
	}
	t.Read = a.rows(src, t)
	return t, nil
}

// check holds the header against the bytes that follow it.
func (a array) check(have int64, image bool) error {
	need := float64(a.Size)
	sizes := make([]string, len(a.shape))
	for k, n := range a.shape {
		need *= float64(n)
		sizes[k] = fmt.Sprint(n)
	}
	axes := len(a.shape)
	switch {
	case axes == 3 && !image:
		return notice.New("ambiguous",
			"the array has 3 axes: read it as a volume with %v, or reshape it to one row for each point",
			option.As.To("image"))
	case axes == 0 || axes > 3:
		return notice.New("unsupported", "the array has %d axes: reshape it to one row for each point", axes)
	case need == 0:
		return format.ErrNoPoints
	case need != float64(have):
		return notice.New("damaged", "the header claims %s numbers, which is %.0f bytes, but the file holds %d",
			strings.Join(sizes, " × "), need, have)
	case axes > 1 && a.shape[axes-1] > format.MaxColumns:
		return notice.New("too-large", "%d columns are more than the limit of %d: each point must be a row",
			a.shape[axes-1], format.MaxColumns)
	}
	return nil
}

// rows streams a matrix, in either order.
func (a array) rows(src io.ReaderAt, t *format.Table) format.RowReader {
	fields := make([]format.Field, t.Width)
	size := int64(a.Size)
	for col := range fields {
		if a.fortran {
			fields[col] = format.Field{Scalar: a.Scalar, Offset: int64(col) * t.Len * size, Stride: a.Size}
		} else {
			fields[col] = format.Field{Scalar: a.Scalar, Offset: int64(col) * size, Stride: t.Width * a.Size}
		}
	}
	if a.fortran {
		return format.Planes(src, a.offset, t.Len, "row", fields)
	}
	return format.Records(src, a.offset, t.Len, "row", fields)
}

// readVolume holds the bytes, since in Fortran's order a row's are far apart.
func (a array) readVolume(in *format.Input, src *io.SectionReader, t *format.Table) error {
	if err := in.Spend("the volume", float64(src.Size())); err != nil {
		return err
	}
	raw := make([]byte, src.Size()-a.offset)
	depth, height, width := t.Shape[0], t.Shape[1], t.Shape[2]
	cell := func(row, col int) float64 {
		if a.fortran {
			return a.Value(raw[(row/height+depth*(row%height+height*col))*a.Size:])
		}
		return a.Value(raw[(row*width+col)*a.Size:])
	}
	where := func(row int) string { return fmt.Sprintf("slice %d, row %d", row/height+1, row%height+1) }
	t.Read = format.Cells(depth*height, cell, where)
	_, err := src.ReadAt(raw, a.offset)
	return err
}
