package main

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/massdist/massdist/cmd/massdist/internal/save"
	"github.com/massdist/massdist/flow"
	"github.com/massdist/massdist/load"
)

// checkMovedFlags is what can be said of --moved before the files are read.
func (s *solved) checkMovedFlags() error {
	if s.moved == "" && s.at.given {
		return usagef("--at says how far --moved moves the points: give that too")
	}
	format, err := save.FormatOf(s.moved)
	if err != nil {
		return usageError{err}
	}
	if s.keepColumns && (s.moved == "" || format != save.CSV) {
		return usagef("--keep-columns adds to the CSV that --moved writes: give that, with a name that ends in .csv")
	}
	return nil
}

// checkMoved refuses, before the long work, a format that cannot hold a's points.
func (s *solved) checkMoved() error {
	format, _ := save.FormatOf(s.moved) // checked with the flags
	if s.moved == "" || format.IsPicture() && s.a.As == load.Colors {
		return nil
	}
	_, columns := s.a.Restore(nil)
	if err := save.CheckPoints(format, len(columns)); err != nil {
		return usagef("--moved %s: %v", s.moved, err)
	}
	return nil
}

// writeMoved queues --moved.
func (s *solved) writeMoved(destinations []float64) {
	s.write(s.moved, func(w io.Writer) error {
		moved, err := flow.Move(s.a.Measure, destinations, s.at.value)
		if err != nil {
			return fmt.Errorf("moving the points: %w", err)
		}
		var weights []float64
		if s.a.Weight != "" {
			weights = scaled(weightsOf(s.a), s.a.Divisor)
		}
		format, _ := save.FormatOf(s.moved)
		coords, columns := s.a.RestoreMoved(moved.Coords())
		points := save.Points{Coords: coords, Columns: columns, Weights: weights}
		if s.keepColumns {
			points.Others = s.a.Kept
		}
		return saveRestored(w, format, s.a, points)
	})
}

// saveRestored writes points that are in the units of a file, and names their
// weights as it does. As a picture, they are the colours of its pixels.
func saveRestored(w io.Writer, format save.Format, like *load.Data, points save.Points) error {
	if format.IsPicture() && like.As == load.Colors {
		return save.Picture{Shape: like.Shape, Colors: points.Coords, Deep: isDeep(like)}.Write(w, format)
	}
	if like.As == load.Geo && format != save.CSV { // without names, longitude comes first
		points.Coords, points.Columns = lineUp(like, points.Coords), lineUp(like, points.Columns)
	}
	points.Weight = like.Weight
	if like.Weight == "" || like.Shape != nil {
		points.Weight = "weight"
	}
	return points.Write(w, format)
}

// isDeep reports whether a picture has colours between those of 8 bits. A JPEG's come only from its conversion to RGB.
func isDeep(picture *load.Data) bool {
	colors, _ := picture.RestoreMoved(picture.Measure.Coords())
	between := func(c float64) bool { return math.Abs(255*c-math.Round(255*c)) > 1e-6 }
	return picture.Format != "JPEG" && slices.ContainsFunc(colors, between)
}
