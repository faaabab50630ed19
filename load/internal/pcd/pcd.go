// Package pcd reads the files of the Point Cloud Library.
package pcd

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"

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
	t := &format.Table{Len: h.points, Scan: true, Holes: true, Organised: h.organised}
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
		width := t.Width // before colours are unpacked
		t.Read = func(picks []int, put func([]float64) error) error { return readText(in, h, width, picks, put) }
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
	unpackColour(t)
	return t, nil
}

// unpackColour makes red, green and blue of a field that packs them into 32 bits. Red takes its place, and the others come last.
func unpackColour(t *format.Table) {
	packed := slices.IndexFunc(t.Names, isColour)
	if packed < 0 || slices.Contains(t.Names, "red") {
		return
	}
	shifts := map[int]int{packed: 16, t.Width: 8, t.Width + 1: 0}
	t.Names[packed] = "red"
	t.Names = append(t.Names, "green", "blue")
	t.Width = len(t.Names)
	read := t.Read
	t.Read = func(picks []int, put func([]float64) error) error {
		stored := slices.Clone(picks)
		slots := map[int]int{} // the shift of each that is a colour
		for slot, col := range picks {
			if shift, isColour := shifts[col]; isColour {
				stored[slot], slots[slot] = packed, shift
			}
		}
		if len(slots) == 0 {
			return read(picks, put)
		}
		return read(stored, func(row []float64) error {
			for slot, shift := range slots {
				row[slot] = float64(uint8(colourBits(row[slot]) >> shift))
			}
			return put(row)
		})
	}
}

func isColour(name string) bool { return name == "rgb" || name == "rgba" }

// colourBits takes a packed colour that was written as a whole number or, in old text files, as the float with those bits.
func colourBits(v float64) uint32 {
	if v == math.Trunc(v) && math.MinInt32 <= v && v <= math.MaxUint32 {
		return uint32(int64(v))
	}
	return math.Float32bits(float32(v))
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
