// Package load reads measures from files as people save them: text tables,
// NumPy arrays, PLY scans and pictures, plain or gzipped.
//
// The format is told from the content. What was detected or left out is listed
// in [Data.Notes]. A file that can be read in two ways is an error that names
// the massdist flag, and so the field of [Options], that settles the matter.
package load

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/measure"
)

// Data is a measure and an account of how it was read.
type Data struct {
	Measure *measure.Measure
	Name    string   // of the file, as in messages
	Format  string   // "text", "npy", "PLY", "PNG", "JPEG" or "TIFF"
	As      Mode     // Points, Image or Colors
	Columns []string // a name for each coordinate: "column 2" where the file has none
	Weight  string   // the source of the weights; empty where each point weighs the same
	Skipped int      // rows dropped by Options.SkipIncomplete
	Rows    []int    // the data row, from 1, of each point; nil when none was skipped
	Notes   []string // what was detected or left out

	// Warnings say why the result may not be what was meant. Each names its
	// file. One that holds for several files read together is with the first.
	Warnings []string
	// Shape is the height and width of an Image or of a picture read as Colors,
	// or the depth, height and width of a volume. Point i is cell i in row-major
	// order, after a picture is turned upright. It is nil for other modes.
	Shape []int
	// NoMass reports that every weight is zero, which Options.AllowNoMass lets
	// pass. Measure then only holds the points, with 1/n standing in for each weight.
	NoMass bool
}

// Restore takes row-major points from the space of d.Measure back to the units
// and the columns of the file, whose names it returns too.
func (d *Data) Restore(coords []float64) (points []float64, columns []string) {
	return slices.Clone(coords), slices.Clone(d.Columns)
}

// Balance reports whether the masses are equal to the precision of their files.
func Balance(all ...*Data) bool {
	return !slices.ContainsFunc(all, func(d *Data) bool { return !job.EqualMass(d.Measure.Mass(), all[0].Measure.Mass()) })
}

// File reads the file at path, or standard input if path is "-".
// Nil options mean the defaults.
func File(path string, o *Options) (*Data, error) {
	c, err := parseFile(path, o)
	if err != nil {
		return nil, err
	}
	return c.finish()
}

// Read is File for the content of r. The name appears in messages.
func Read(r io.Reader, name string, o *Options) (*Data, error) {
	c, err := parse(r, name, o)
	if err != nil {
		return nil, err
	}
	return c.finish()
}

func parseFile(path string, o *Options) (*cloud, error) {
	if path == "-" {
		return parse(os.Stdin, "standard input", o)
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, inFile(path, err)
	}
	defer func() { _ = f.Close() }() // only read
	return parse(f, path, o)
}

func parse(r io.Reader, name string, o *Options) (*cloud, error) {
	set, err := o.check()
	if err != nil {
		return nil, err
	}
	c := &cloud{Data: Data{Name: name, As: set.As}, opt: set}
	if err := c.read(r); err != nil {
		return nil, inFile(name, err)
	}
	return c, nil
}

// inFile puts the file's name before a cause, once.
func inFile(name string, err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	}
	return fmt.Errorf("%s: %w", name, err)
}

// foreign lists files that people pass by mistake, by their first bytes.
var foreign = []struct{ magic, advice string }{
	{"PK\x03\x04", "a zip archive, such as .xlsx or .npz: save the table as CSV or the array as .npy"},
	{"\xd0\xcf\x11\xe0", "an Office document: save the table as CSV"},
	{"\x89HDF", "HDF5: save the array as .npy"},
	{"\x28\xb5\x2f\xfd", "compressed with zstd: unpack it first"},
	{"\xfd7zXZ", "compressed with xz: unpack it first"},
	{"GIF8", "a GIF: save it as PNG"},
	{"II+\x00", "a BigTIFF: save it as plain TIFF or .npy"},
	{"%PDF", "a PDF: save the table as CSV"},
	{"version https://git-lfs", "a Git LFS pointer: run git lfs pull"},
}

// read hands the input to the reader of its format.
func (c *cloud) read(r io.Reader) error {
	src, err := c.open(r)
	if err != nil {
		return err
	}
	head := src.head(32)
	starts := func(magic string) bool { return strings.HasPrefix(head, magic) }
	for _, f := range foreign {
		if starts(f.magic) {
			return fmt.Errorf("the file is %s", f.advice)
		}
	}
	switch {
	case starts("\x89PNG"):
		return c.readPicture(src, pngFormat)
	case starts("\xff\xd8\xff"):
		return c.readPicture(src, jpegFormat)
	case starts("II*\x00"), starts("MM\x00*"):
		return c.readPicture(src, tiffFormat)
	case c.As == Colors:
		return errors.New("--as colors needs a PNG, JPEG or TIFF picture")
	case c.As == "":
		c.As = Points
	}
	head = strings.TrimPrefix(head, byteOrderMark)
	switch {
	case starts(npyMagic):
		return c.readNPY(src)
	case starts("ply\n"), starts("ply\r"):
		return c.readPLY(src)
	}
	return c.readTable(src)
}
