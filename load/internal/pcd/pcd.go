// Package pcd reads the files of the Point Cloud Library.
package pcd

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/notice"
)

// Format is PCD, in text, binary or compressed.
var Format = format.Format{Name: "PCD", Detect: detect, Read: read}

const maxHeader = 1 << 16

func detect(in *format.Input) bool {
	lines := in.StartLines()
	words := lines.Next()
	if len(words) == 2 && words[0] == "VERSION" {
		words = lines.Next()
		if len(words) > 1 && words[0] == "FIELDS" {
			return true
		}
	}
	listsFields := len(words) > 1 && (words[0] == "FIELDS" || words[0] == "COLUMNS")
	return in.Starts("# .PCD") || in.Ext == ".pcd" && listsFields
}

func read(in *format.Input) (format.Content, error) {
	h, err := parseHeader(in.Head(maxHeader))
	if err != nil {
		return nil, err
	}
	t := &format.Table{Len: h.points, Scan: true, Holes: true}
	for _, f := range h.fields {
		for k := range f.count {
			name := f.name
			if f.count > 1 {
				name = fmt.Sprintf("%s_%d", name, k)
			}
			t.Names = append(t.Names, name)
		}
	}
	t.Width = len(t.Names)
	have := in.Size() - h.size
	switch {
	case h.data == "ascii" && 2*float64(h.points)*float64(t.Width) <= float64(have+1): // a digit and a space each
		t.Read = func(picks []int, put func([]float64) error) error { return readText(in, h, t.Width, picks, put) }
	case h.data == "binary" && h.bytes() <= float64(have): // the library pads the end
		t.Read = format.Records(in, h.size, h.points, "point", h.layout(false))
	case h.data == "binary_compressed":
		raw, err := unpack(in, h)
		if err != nil {
			return nil, err
		}
		t.Read = format.Planes(bytes.NewReader(raw), 0, h.points, "point", h.layout(true))
	default:
		return nil, notice.New("damaged", "the header claims %d points, but only %d bytes follow it", h.points, have)
	}
	return t, nil
}

func readText(in *format.Input, h *header, width int, picks []int, put func([]float64) error) error {
	text, err := in.Text()
	if err != nil {
		return err
	}
	lines := format.Lines{Rest: text}
	row := make([]float64, len(picks))
	for lines.Number < h.lines && lines.Next() != nil {
		continue
	}
	for range h.points {
		words := lines.Next()
		if words == nil {
			return notice.New("damaged", "the file ends before the %d points that its header claims", h.points)
		}
		if len(words) != width {
			return notice.New("damaged", "line %d: %s where the header has %d",
				lines.Number, format.Plural(len(words), "number"), width)
		}
		for slot, col := range picks {
			if row[slot], err = format.ParseFloat(words[col]); err != nil {
				return fmt.Errorf("line %d: %w", lines.Number, err)
			}
		}
		if err := put(row); err != nil {
			return fmt.Errorf("line %d, %w", lines.Number, err)
		}
	}
	if lines.Next() != nil {
		return notice.New("damaged", "line %d: the file holds more than the %d points that its header claims",
			lines.Number, h.points)
	}
	return nil
}

var errDamaged = notice.New("damaged", "the compressed data are damaged")

// unpack reads the sizes before and after unpacking, and then the data.
func unpack(in *format.Input, h *header) ([]byte, error) {
	r := in.From(h.size)
	var size struct{ Packed, Unpacked uint32 }
	if err := binary.Read(r, binary.LittleEndian, &size); err != nil {
		return nil, errDamaged
	}
	packedBytes, unpacked := float64(size.Packed), float64(size.Unpacked)
	switch {
	case unpacked != h.bytes():
		return nil, notice.New("damaged",
			"the header claims %d points, which is %.0f bytes, but the compressed data hold %.0f",
			h.points, h.bytes(), unpacked)
	case packedBytes > float64(in.Size()-h.size) || unpacked > lzfRatio*packedBytes:
		return nil, notice.New("damaged", "the header claims %d points, which a file of %d bytes cannot hold",
			h.points, in.Size())
	}
	if err := in.Spend("the unpacked content", packedBytes+unpacked); err != nil {
		return nil, err
	}
	packed := make([]byte, size.Packed)
	if _, err := io.ReadFull(r, packed); err != nil {
		return nil, errDamaged
	}
	return unLZF(packed, int(size.Unpacked))
}
