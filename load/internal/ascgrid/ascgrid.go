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

// detect wants the first two lines to be of a header, in any order.
func detect(in *format.Input) bool {
	lines := in.StartLines()
	if !isHeader(lines.Next()) {
		return false
	}
	return isHeader(lines.Next())
}

func isHeader(words []string) bool {
	return len(words) == 2 && slices.Contains(keys, strings.ToLower(words[0]))
}

func read(in *format.Input) (format.Content, error) {
	text, err := in.Text()
	if err != nil {
		return nil, err
	}
	lines := format.Lines{Rest: text}
	header := map[string]float64{}
	words := lines.Next()
	for ; isHeader(words); words = lines.Next() {
		if header[strings.ToLower(words[0])], err = parse(words[1]); err != nil {
			return nil, fmt.Errorf("line %d: %w", lines.Number, err)
		}
	}
	cols, rows := header["ncols"], header["nrows"]
	if cols == 0 || rows == 0 {
		return nil, notice.New("damaged", "the header of the grid lacks ncols or nrows")
	}
	whole := cols == math.Trunc(cols) && rows == math.Trunc(rows)
	fits := cols <= format.MaxColumns && 2*cols*rows <= float64(len(text)) // a digit and a space for each cell
	if !whole || !fits || min(cols, rows) < 1 {
		return nil, notice.New("damaged", "the header claims %g × %g cells, which a file of %d bytes cannot hold",
			cols, rows, in.Size())
	}
	if cols != rows && len(words) == int(rows) && countLines(lines) == int(cols)-1 {
		return nil, notice.New("damaged", "the header claims %g rows of %g cells, but the file has %g of %g", rows, cols, cols, rows)
	}
	t := &format.Table{Len: int64(rows), Width: int(cols)}
	body := lines.Rest
	t.Rounding = func([]int) format.Rounding { return rounding(words, body) }
	t.Read = func(picks []int, put func([]float64) error) error {
		return readCells(t, &format.Lines{Rest: body, Number: lines.Number}, words, picks, put)
	}
	if in.Points { // its rows are asked for as points
		return t, nil
	}
	t.Shape = []int{int(rows), int(cols)}
	if v, ok := header["nodata_value"]; ok {
		t.NoData = &v
	}
	t.Place = place(header)
	if t.Place != nil && !in.Map {
		in.WarnOfOblong(math.Abs(t.Place.Down[1] / t.Place.Across[0]))
	}
	return t, nil
}

// countLines returns how many with words on them are still to come.
func countLines(lines format.Lines) (count int) {
	for rest := (format.Lines{Rest: lines.Rest}); rest.Next() != nil; count++ {
		continue
	}
	return count
}

// rounding goes by the first line of cells, and by a sample of the text after it. Its start may well be dry or empty.
func rounding(first []string, rest string) format.Rounding {
	const pieces, length = 64, 1 << 10
	cells := slices.Clone(first)
	for at := 0; at < len(rest); at += max(length, len(rest)/pieces) {
		words := strings.Fields(rest[at:min(at+length, len(rest))])
		if at > 0 && len(words) > 0 { // the first may be the end of a number
			words = words[1:]
		}
		cells = append(cells, words...)
	}
	isMark := func(cell string) bool { return strings.HasPrefix(cell, "-") } // of no data, since no weight is negative
	return format.RoundingOf(slices.DeleteFunc(cells, isMark))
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
	p.System.Degrees = looksLikeDegrees(lowerLeft, sides, header["ncols"], header["nrows"])
	return p.Valid()
}

// looksLikeDegrees stands in for the coordinate system, which is in another file. A grid in metres that is so fine
// and so near the origin is rare, unless it starts there.
func looksLikeDegrees(lowerLeft, sides [2]float64, cols, rows float64) bool {
	const coarsest = 2.5 // the cells of global reanalyses
	west, south := lowerLeft[0], lowerLeft[1]
	east, north := west+cols*sides[0], south+rows*sides[1]
	onGlobe := -180-sides[0] <= west && east <= 360+sides[0] && -90-sides[1] <= south && north <= 90+sides[1]
	fine := max(sides[0], sides[1]) < 1 || max(sides[0], sides[1]) <= coarsest && east-west >= 360
	return onGlobe && fine && math.Abs(south) > 1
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
