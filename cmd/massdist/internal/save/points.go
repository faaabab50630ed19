package save

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/massdist/massdist/cmd/massdist/internal/printable"
)

// Points is a cloud to write. Its weights come last in each row.
type Points struct {
	Coords  []float64 // row-major
	Columns []string  // a name for each coordinate
	Weights []float64 // nil for none
	Weight  string    // their name
}

// CheckPoints reports whether the format can hold points of a dimension.
func CheckPoints(f Format, dim int) error {
	switch {
	case f.IsPicture():
		return fmt.Errorf("%s holds a picture, not points: end the name in .csv, .npy or .ply", f)
	case f == PLY && dim > 3:
		return fmt.Errorf("PLY holds three coordinates, not %d: end the name in .csv or .npy", dim)
	}
	return nil
}

// Write writes the points at full precision. A CSV has a header. PLY has x, y, z and weight.
func (p Points) Write(w io.Writer, f Format) error {
	dim := len(p.Columns)
	if err := CheckPoints(f, dim); err != nil {
		return err
	}
	if dim == 0 || len(p.Coords)%dim != 0 || p.Weights != nil && len(p.Weights)*dim != len(p.Coords) {
		return fmt.Errorf("%d coordinates and %d weights do not make points of dimension %d",
			len(p.Coords), len(p.Weights), dim)
	}
	var row []float64
	table := rows{len(p.Coords) / dim, func(i int) []float64 {
		row = append(row[:0], p.Coords[i*dim:][:dim]...)
		if p.Weights != nil {
			row = append(row, p.Weights[i])
		}
		return row
	}}
	names := slices.Clone(p.Columns)
	if f == PLY {
		names = plyNames(names)
		p.Weight = "weight"
	}
	if p.Weights != nil {
		names = append(names, p.Weight)
	}
	switch f {
	case NPY:
		return table.write(w, npyHeader(table.n, len(names)), false)
	case PLY:
		head := fmt.Appendf(nil, "ply\nformat binary_little_endian 1.0\nelement vertex %d\n", table.n)
		for _, name := range names {
			head = fmt.Appendf(head, "property double %s\n", name)
		}
		return table.write(w, append(head, "end_header\n"...), false)
	}
	return table.write(w, csvHeader(names), true)
}

// plyNames returns x, y and z, in the order of the columns if those have the same names.
func plyNames(columns []string) []string {
	axes := []string{"x", "y", "z"}[:len(columns)]
	lower := make([]string, len(columns))
	for k, name := range columns {
		lower[k] = strings.ToLower(name)
	}
	if slices.Equal(slices.Sorted(slices.Values(lower)), axes) {
		return lower
	}
	return axes
}

// csvHeader writes names so that no reader takes them for data, a comment or a formula.
func csvHeader(names []string) []byte {
	for k, name := range names {
		name = printable.String(strings.TrimSpace(name))
		_, err := strconv.ParseFloat(name, 64)
		isNumber := err == nil
		if isNumber || name == "" || strings.ContainsAny(name[:1], "=+-@#/%") {
			name = "column " + name
		}
		names[k] = name
	}
	var line bytes.Buffer
	_ = csv.NewWriter(&line).WriteAll([][]string{names}) // a buffer takes any write
	return line.Bytes()
}
