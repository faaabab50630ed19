package save

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/massdist/massdist/cmd/internal/printable"
	"github.com/massdist/massdist/measure"
)

// Side is the points of one file, with a result's fields.
type Side struct {
	Name    string
	Coords  []float64 // row-major
	Columns []string  // a name for each coordinate
	Row     func(i int) int64
	Fields  []Field
	ID      measure.Column       // the file's own name for each point, if it has one
	Color   func(i int) [3]uint8 // may be nil
}

// Field is one result for each point.
type Field struct {
	Name   string
	Number func(i int) float64 // nil for a field that only a CSV has
	Text   func(i int) string  // unless nil, what a CSV has in place of the number
}

func (s *Side) len() int { return len(s.Coords) / len(s.Columns) }

// WriteSides writes the points of files that have the same fields, as CSV, TSV, .npy or PLY.
func WriteSides(w io.Writer, f Format, sides ...Side) error {
	if err := CheckPoints(f, len(sides[0].Columns)); err != nil {
		return err
	}
	if f == CSV || f == TSV {
		return writeSidesText(w, sides, map[Format]byte{CSV: ',', TSV: '\t'}[f])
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
	names := plyNames(s.Columns)
	for _, axis := range plyAxes {
		if !slices.Contains(names, axis) {
			names = append(names, axis)
		}
	}
	for _, name := range names {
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

// writeSidesText writes each point's side and row, its fields, its coordinates, and its id if either side has ids.
func writeSidesText(w io.Writer, sides []Side, separator byte) error {
	names := []string{"side", "index"}
	for _, field := range sides[0].Fields {
		names = append(names, field.Name)
	}
	names = appendDistinct(names, sides[0].Columns...)
	withID := slices.IndexFunc(sides, func(s Side) bool { return s.ID.Texts != nil })
	if withID >= 0 {
		names = appendDistinct(names, sides[withID].ID.Name)
	}
	_, err := w.Write(header(names, separator))
	var line []byte
	for _, s := range sides {
		for i := 0; i < s.len() && err == nil; i++ {
			line = strconv.AppendInt(append(append(line[:0], s.Name...), separator), s.Row(i), 10)
			for _, field := range s.Fields {
				line = append(line, separator)
				if field.Text != nil {
					line = appendText(line, field.Text(i))
				} else {
					line = appendReal(line, field.Number(i))
				}
			}
			for _, x := range s.Coords[i*len(s.Columns):][:len(s.Columns)] {
				line = appendReal(append(line, separator), x)
			}
			if withID >= 0 {
				line = append(line, separator)
			}
			if s.ID.Texts != nil {
				line = appendText(line, s.ID.Texts[i])
			}
			line = append(line, '\n')
			_, err = w.Write(line)
		}
	}
	return err
}

// appendDistinct appends the names of an input's columns. One that is taken gets a prefix.
func appendDistinct(names []string, more ...string) []string {
	taken := map[string]bool{}
	for _, name := range names {
		taken[name] = true
	}
	for _, name := range more {
		for taken[name] {
			name = "input_" + name
		}
		taken[name] = true
		names = append(names, name)
	}
	return names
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
