package save

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/massdist/massdist/cmd/massdist/internal/printable"
)

// Side is the points of one file, with a result's fields.
type Side struct {
	Name    string
	Coords  []float64 // row-major
	Columns []string  // a name for each coordinate
	Row     func(i int) int64
	Fields  []Field
	Color   func(i int) [3]uint8 // may be nil
}

// Field is one result for each point.
type Field struct {
	Name   string
	Number func(i int) float64 // nil for a field that only a CSV has
	Text   func(i int) string  // unless nil, what a CSV has in place of the number
}

func (s *Side) len() int { return len(s.Coords) / len(s.Columns) }

// WriteSides writes the points of files that have the same fields, as CSV, .npy or PLY.
func WriteSides(w io.Writer, f Format, sides ...Side) error {
	if err := CheckPoints(f, len(sides[0].Columns)); err != nil {
		return err
	}
	if f == CSV {
		return writeSidesCSV(w, sides)
	}
	points := 0
	for k := range sides {
		sides[k].Fields = slices.DeleteFunc(slices.Clone(sides[k].Fields), func(f Field) bool { return f.Number == nil })
		points += sides[k].len()
	}
	head := plyHeader(&sides[0], points)
	if f == NPY {
		head = npyHeader(points, 2+len(sides[0].Fields)+len(sides[0].Columns))
	}
	_, err := w.Write(head)
	var line []byte
	for k, s := range sides {
		for i := 0; i < s.len() && err == nil; i++ {
			line = s.appendBinary(line[:0], f, k, i)
			_, err = w.Write(line)
		}
	}
	return err
}

// plyHeader names the fields as CloudCompare wants its scalar fields. Viewers need all three coordinates.
func plyHeader(s *Side, points int) []byte {
	head := fmt.Appendf(nil, "ply\nformat binary_little_endian 1.0\nelement vertex %d\n", points)
	for _, name := range append(plyNames(s.Columns), []string{"x", "y", "z"}[len(s.Columns):]...) {
		head = fmt.Appendf(head, "property double %s\n", name)
	}
	if s.Color != nil {
		head = append(head, "property uchar red\nproperty uchar green\nproperty uchar blue\n"...)
	}
	head = append(head, "property double scalar_side\nproperty double scalar_index\n"...)
	for _, field := range s.Fields {
		head = fmt.Appendf(head, "property double scalar_%s\n", field.Name)
	}
	return append(head, "end_header\n"...)
}

// appendBinary appends point i of the side with some number. A PLY has the coordinates first, and an array last.
func (s *Side) appendBinary(line []byte, f Format, side, i int) []byte {
	add := func(values ...float64) {
		for _, x := range values {
			line = binary.LittleEndian.AppendUint64(line, math.Float64bits(x))
		}
	}
	point := s.Coords[i*len(s.Columns):][:len(s.Columns)]
	if f == PLY {
		var padded [3]float64
		copy(padded[:], point)
		add(padded[:]...)
		if s.Color != nil {
			color := s.Color(i)
			line = append(line, color[:]...)
		}
	}
	add(float64(side), float64(s.Row(i)))
	for _, field := range s.Fields {
		add(field.Number(i))
	}
	if f == NPY {
		add(point...)
	}
	return line
}

// writeSidesCSV writes each point's side and row, its fields, and then its coordinates.
func writeSidesCSV(w io.Writer, sides []Side) error {
	names := []string{"side", "index"}
	for _, field := range sides[0].Fields {
		names = append(names, field.Name)
	}
	for _, name := range sides[0].Columns {
		for slices.Contains(names, name) {
			name = "input_" + name
		}
		names = append(names, name)
	}
	_, err := w.Write(csvHeader(names))
	var line []byte
	for _, s := range sides {
		for i := 0; i < s.len() && err == nil; i++ {
			line = strconv.AppendInt(append(append(line[:0], s.Name...), ','), s.Row(i), 10)
			for _, field := range s.Fields {
				line = append(line, ',')
				if field.Text != nil {
					line = appendText(line, field.Text(i))
				} else {
					line = appendReal(line, field.Number(i))
				}
			}
			for _, x := range s.Coords[i*len(s.Columns):][:len(s.Columns)] {
				line = appendReal(append(line, ','), x)
			}
			line = append(line, '\n')
			_, err = w.Write(line)
		}
	}
	return err
}

// appendText appends a cell of text. One that a spreadsheet would run as a formula gets an apostrophe in front.
func appendText(line []byte, text string) []byte {
	text = printable.String(text)
	_, err := strconv.ParseFloat(text, 64)
	if start := strings.TrimSpace(text); err != nil && start != "" && strings.ContainsAny(start[:1], "=+-@") {
		text = "'" + text
	}
	if !strings.ContainsAny(text, ",;\"#") {
		return append(line, text...)
	}
	return fmt.Appendf(line, `"%s"`, strings.ReplaceAll(text, `"`, `""`))
}
