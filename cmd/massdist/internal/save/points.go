package save

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/massdist/massdist/cmd/internal/printable"
	"github.com/massdist/massdist/internal/colname"
	"github.com/massdist/massdist/measure"
)

// Points is a cloud to write. Its weights come last in each row.
type Points struct {
	Coords  []float64        // row-major
	Columns []string         // a name for each coordinate
	Weights []float64        // nil for none
	Weight  string           // their name
	Others  []measure.Column // that a CSV has after those, by their texts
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
	return p.writeCSV(w, table, names)
}

func (p Points) writeCSV(w io.Writer, table rows, names []string) error {
	for _, other := range p.Others {
		names = appendDistinct(names, other.Name)
	}
	_, err := w.Write(header(names, ','))
	var line []byte
	for i := 0; i < table.n && err == nil; i++ {
		line = line[:0]
		for _, x := range table.at(i) {
			line = append(appendReal(line, x), ',')
		}
		for _, other := range p.Others {
			line = append(appendText(line, other.Texts[i]), ',')
		}
		line[len(line)-1] = '\n'
		_, err = w.Write(line)
	}
	return err
}

var plyAxes = []string{"x", "y", "z"}

// plyNames gives each column the axis that package load pairs with it, such as y for a latitude.
// Where the names say too little, the axes go in order.
func plyNames(columns []string) []string {
	names := make([]string, len(columns))
	for k, name := range columns {
		names[k] = colname.MapAxis(name)
		if !slices.Contains(plyAxes, names[k]) || slices.Contains(names[:k], names[k]) {
			names[k] = ""
		}
	}
	free := slices.DeleteFunc(slices.Clone(plyAxes), func(axis string) bool { return slices.Contains(names, axis) })
	for k, name := range names {
		if name == "" {
			names[k], free = free[0], free[1:]
		}
	}
	return names
}

// header writes names so that no reader takes them for data, a comment or a formula.
func header(names []string, separator byte) []byte {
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
	writer := csv.NewWriter(&line)
	writer.Comma = rune(separator)
	_ = writer.WriteAll([][]string{names}) // a buffer takes any write
	return line.Bytes()
}
