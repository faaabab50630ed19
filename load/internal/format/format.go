// Package format is the interface between package load and the readers of file
// formats, and holds what the readers share.
//
// A reader says what a file holds, as a [Table] or a [Picture]. It leaves the
// choice of columns, the checks of values and their meaning to package load.
package format

import (
	"image/color"

	"github.com/massdist/massdist/notice"
)

// Format is a kind of file that can be read.
type Format struct {
	Name string
	// Detect reports whether the input is meant to be of this format, be it damaged.
	Detect func(*Input) bool
	// Read checks the header against the size of the input before it allocates.
	Read func(*Input) (Content, error)
}

// Content is a *Table or a *Picture.
type Content interface{ content() }

func (*Table) content()   {}
func (*Picture) content() {}

// MaxColumns bounds the width of a table.
const MaxColumns = 100_000

// ErrNoPoints is the error for a file that is well formed and empty.
var ErrNoPoints = notice.New("no-points", "no points: the file has no rows of numbers")

// RowReader passes the picked cells of each row to put, and adds to an error of
// put where the row is. The slice is put's to change until it returns.
type RowReader func(picks []int, put func(row []float64) error) error

// Table is rows of numbers, which are read once the columns are chosen.
type Table struct {
	Len   int64 // the number of rows
	Width int
	Names []string // of the columns; nil if the file has none
	Read  RowReader
	// Rounding, unless nil, tells how finely these columns were saved.
	Rounding func(cols []int) Rounding

	// Scan marks points in space, whose columns besides x, y and z are attributes.
	Scan bool
	// Holes marks a format that writes NaN or infinity for a point that was not seen.
	Holes bool
	// Organised marks a scan that has a point for each pixel of its sensor, whether or not that saw anything.
	Organised bool
	// System is that of a scan's coordinates.
	System System
	// Withheld and Noise, unless nil, tell the points that the file has deleted, and those that it calls noise.
	Withheld, Noise *Marks
	// Wanted, unless nil, says which rows the caller will use. Read need not decode the others, but still passes them.
	Wanted []bool
	// Arrays names the last columns, if each is an array of its own that Settings.Arrays has asked for.
	Arrays []string
	// Lists has the columns of each list of numbers, by its name.
	Lists map[string][]int

	// Shape marks a grid of cells. It is the height and width, or the depth,
	// height and width, and each row of the table is a row of cells.
	Shape []int
	// NoData, unless nil, is the value of the cells that the file marks as empty.
	NoData *float64
	// Place, unless nil, says where such a grid lies.
	Place *Place
	// Scaled says that the cells are not the stored numbers, and that the reader has applied Settings.NoData to those.
	Scaled bool

	// Text is what a text table knows besides; nil for other formats.
	Text *TextColumns
}

// Marks are some values of a column.
type Marks struct {
	Column int
	Values []float64
}

// TextColumns describes columns that need not hold numbers.
type TextColumns struct {
	Kinds []Kind
	// Worded tells for each column whether any of its cells is a word, or has more digits than a number keeps.
	Worded []bool
	// Cells is like Read, but passes each cell's text too. A cell that is no number is NaN.
	Cells func(picks []int, put func(texts []string, numbers []float64) error) error
	// Top returns the first cells of a column, and those of them that are numbers.
	Top func(col int) (cells []string, numbers []float64)
	// Geometry reports that some cells are shapes, in WKT or the like.
	Geometry bool
}

// ErrGeometry is the error for a table whose only coordinates are in its shapes.
var ErrGeometry = notice.New("unsupported",
	"the geometry is in a column of WKT or the like, which is not read: "+
		"export it as columns of numbers, as ogr2ogr -lco GEOMETRY=AS_XY does")

// Kind is what a column of a text table holds.
type Kind int

// The kinds of columns.
const (
	Numbers    Kind = iota // perhaps with mistakes among them
	Words                  // text
	Empty                  // nothing
	Quantities             // numbers with a unit or a currency
	Truths                 // True and False, which Read gives as 1 and 0
)

// Picture is pixels whose values run from black to white.
type Picture struct {
	Width, Height int // as stored
	// Orientation is the value of EXIF's tag, 1 to 8, or 0 where there is none.
	Orientation int
	// At returns a pixel at 16 bits, multiplied by its alpha.
	At func(x, y int) color.RGBA64
	// Stored returns the number that the file has for a pixel, such as 255 for
	// white at 8 bits, or NaN for a colour of several different numbers.
	Stored func(x, y int) float64
	// White is the stored number that stands for white, or 0 if there is a palette.
	White float64
	// Measured says that the file has the tags of a raster of measurements.
	Measured bool
	// Place, unless nil, says where the pixels lie on a map.
	Place *Place
}

// Upright returns the size of a stored picture as it is meant to be seen, and
// a function from a pixel of that view to the stored pixel.
func Upright(orientation, width, height int) (w, h int, stored func(x, y int) (int, int)) {
	transposed := orientation >= 5
	fromRight := orientation == 2 || orientation == 3 || orientation == 7 || orientation == 8
	fromBottom := orientation == 3 || orientation == 4 || orientation == 6 || orientation == 7
	w, h = width, height
	if transposed {
		w, h = h, w
	}
	return w, h, func(x, y int) (int, int) {
		if transposed {
			x, y = y, x
		}
		if fromRight {
			x = width - 1 - x
		}
		if fromBottom {
			y = height - 1 - y
		}
		return x, y
	}
}
