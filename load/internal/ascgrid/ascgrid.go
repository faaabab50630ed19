// Package ascgrid reads Esri's ASCII grids, in which radar fields and terrain
// come. They share the name .asc with lists of points.
package ascgrid

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/notice"
)

// Format is the ASCII grid.
var Format = format.Format{Name: "ASCII grid", Detect: detect, Read: read}

var keys = []string{
	"ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy", "nodata_value",
}

// detect leaves a grid whose rows are asked for as points to the reader of tables.
func detect(in *format.Input) bool {
	lines := in.StartLines()
	for _, key := range keys[:2] {
		if words := lines.Next(); len(words) != 2 || !strings.EqualFold(words[0], key) {
			return false
		}
	}
	return !in.Points
}

func read(in *format.Input) (format.Content, error) {
	text, err := in.Text()
	if err != nil {
		return nil, err
	}
	lines := format.Lines{Rest: text}
	header := map[string]float64{}
	words := lines.Next()
	for ; len(words) == 2 && slices.Contains(keys, strings.ToLower(words[0])); words = lines.Next() {
		if header[strings.ToLower(words[0])], err = parse(words[1]); err != nil {
			return nil, fmt.Errorf("line %d: %w", lines.Number, err)
		}
	}
	cols, rows := header["ncols"], header["nrows"]
	whole := cols == math.Trunc(cols) && rows == math.Trunc(rows)
	fits := cols <= format.MaxColumns && 2*cols*rows <= float64(len(text)) // a digit and a space for each cell
	if !whole || !fits || min(cols, rows) < 1 {
		return nil, notice.New("damaged", "the header claims %g × %g cells, which a file of %d bytes cannot hold",
			cols, rows, in.Size())
	}
	t := &format.Table{Len: int64(rows), Width: int(cols), Shape: []int{int(rows), int(cols)}}
	if v, ok := header["nodata_value"]; ok {
		t.NoData = &v
	}
	t.Place = place(header)
	t.Read = func(picks []int, put func([]float64) error) error { return readCells(t, &lines, words, picks, put) }
	return t, nil
}

// place returns where a header puts its grid, or nil if it does not say. The first row is the northernmost.
func place(header map[string]float64) *format.Place {
	sides := [2]float64{cmp.Or(header["dx"], header["cellsize"]), cmp.Or(header["dy"], header["cellsize"])}
	var lowerLeft [2]float64
	for a, axis := range []string{"x", "y"} {
		corner, hasCorner := header[axis+"llcorner"]
		centre, hasCentre := header[axis+"llcenter"]
		switch {
		case hasCorner:
			lowerLeft[a] = corner
		case hasCentre:
			lowerLeft[a] = centre - sides[a]/2
		default:
			return nil
		}
	}
	p := &format.Place{Corner: lowerLeft, Across: [2]float64{sides[0], 0}, Down: [2]float64{0, -sides[1]}}
	p.Corner[1] += header["nrows"] * sides[1]
	return p.Valid()
}

// parse takes a decimal comma too, which Esri's programs write in some countries.
func parse(word string) (float64, error) {
	return format.ParseFloat(strings.Replace(word, ",", ".", 1))
}

// readCells starts with the words of the first line. A row of cells may span lines.
func readCells(t *format.Table, lines *format.Lines, words []string, picks []int, put func([]float64) error) error {
	cells := make([]float64, t.Width)
	row := make([]float64, len(picks))
	for range t.Len {
		for col := range cells {
			if len(words) == 0 {
				words = lines.Next()
			}
			if words == nil {
				return notice.New("damaged", "the file ends before all the cells that its header claims")
			}
			v, err := parse(words[0])
			if err != nil {
				return fmt.Errorf("line %d: %w", lines.Number, err)
			}
			cells[col] = v
			words = words[1:]
		}
		for slot, col := range picks {
			row[slot] = cells[col]
		}
		if err := put(row); err != nil {
			return fmt.Errorf("line %d, %w", lines.Number, err)
		}
	}
	if len(words) > 0 || lines.Next() != nil {
		return notice.New("damaged", "line %d: the file holds more cells than its header claims", lines.Number)
	}
	return nil
}
