// Package load reads measures from files as people save them: text tables,
// NumPy arrays, scans, meshes and pictures, plain or gzipped.
//
// The format is told from the content. What was detected or left out is listed
// in [Data.Notes], and what may not be as meant in [Data.Warnings]. A file that
// cannot be read without a guess is an error. Errors and warnings name the
// field of [Options] that settles the matter. Each is or wraps a [notice.Notice],
// which has a code and lists those fields.
package load

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// Data is a measure and an account of how it was read.
type Data struct {
	Measure *measure.Measure
	Name    string // of the file, as in messages
	// Format is "text", "npy", "npz", "PLY", "PCD", "LAS", "OBJ", "OFF", "STL",
	// "Parquet", "ASCII grid", "PNG", "JPEG", "GIF", "WebP", "PGM" or "TIFF".
	Format  string
	As      Mode     // Points, Image, Colors, Geo or Map
	Columns []string // a name for each coordinate: "column 2" where the file has none
	Weight  string   // the source of the weights; empty where each point weighs the same
	Skipped int      // rows dropped by Options.SkipIncomplete, or as the holes of a PCD scan
	Rows    []int    // the data row, from 1, of each point; nil when none was left out
	Notes   []string // what was detected or left out

	// Warnings say why the result may not be what was meant. Each starts with the
	// file's name. One that holds for several files read together is with the first.
	Warnings []string
	// Notices are the Warnings as values, in the same order.
	Notices []*notice.Notice
	// Remarks are the Notes as values, in the same order, since a note may name an option too.
	Remarks []*notice.Notice
	// Shape is the height and width of an Image or of a picture read as Colors,
	// or the depth, height and width of a volume. Point i is cell i in row-major
	// order, after a picture is turned upright. Where cells were left out, as they
	// are of a Map, Rows has each point's cell, from 1. Shape is nil for what is no raster.
	Shape []int
	// Place says where the cells of a raster lie, if its file does.
	Place *Place
	// NoMass reports that every weight is zero, which Options.AllowNoMass lets
	// pass. Measure then only holds the points, with 1/n standing in for each weight.
	NoMass bool
	// Divisor is what Options.Normalize and [Balance] divided the file's weights by.
	Divisor float64
	// Labels has each point's cell in the column Options.Labels.
	Labels []string
	// Kept has the columns that Options.Keep asks for, with a text for each point. HasID says that the first names the rows.
	Kept  []measure.Column
	HasID bool

	frame frame   // from the file's coordinates to the measure's
	slack float64 // how far rounding in the file may have moved the mass, as a share of it
}

// addNote records what was detected or left out. It leaves copies of d as they are.
func (d *Data) addNote(note *notice.Notice) {
	d.Remarks = append(slices.Clip(d.Remarks), note)
	d.Notes = append(slices.Clip(d.Notes), note.Error())
}

// addWarning records a warning, with the file's name before it.
func (d *Data) addWarning(warning *notice.Notice) {
	named := notice.New(warning.Code, "%s: %w", d.Name, warning)
	d.Notices = append(d.Notices, named)
	d.Warnings = append(d.Warnings, named.Error())
}

// File reads the file at path, or standard input if path is "-".
// Nil options mean the defaults.
func File(path string, o *Options) (*Data, error) {
	return alone(o, func(set settings) (*cloud, error) { return parseFile(context.Background(), path, set) })
}

// Read is File for the content of r. The name appears in messages, and its
// extension tells a scan in text, such as .xyz, from another table.
func Read(r io.Reader, name string, o *Options) (*Data, error) {
	return alone(o, func(set settings) (*cloud, error) { return parse(context.Background(), r, name, set) })
}

// alone reads a file that has no others to be matched with.
func alone(o *Options, read func(settings) (*cloud, error)) (*Data, error) {
	set, err := o.check()
	if err != nil {
		return nil, err
	}
	c, err := read(set)
	if err != nil {
		return nil, err
	}
	if err := relate([]*cloud{c}); err != nil {
		return nil, err
	}
	return c.finish()
}

func parseFile(ctx context.Context, path string, set settings) (*cloud, error) {
	return withFile(path, func(r io.Reader, name string) (*cloud, error) { return parse(ctx, r, name, set) })
}

// withFile passes read the file at path, or standard input for "-", with its name for messages.
func withFile[T any](path string, read func(r io.Reader, name string) (*T, error)) (*T, error) {
	if path == "-" {
		return read(os.Stdin, "standard input")
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, inFile(path, err)
	}
	defer func() { _ = f.Close() }() // only read
	return read(f, path)
}

// inFile puts the file's name before a cause, once. It gives a code to a failure of the system or of a decoder.
func inFile(name string, err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	}
	_, hasCode := errors.AsType[*notice.Notice](err)
	if hasCode || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("%s: %w", name, err)
	}
	return notice.New("unreadable", "%s: %w", name, err)
}
