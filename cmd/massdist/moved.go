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
	if _, err := save.FormatOf(s.moved); err != nil {
		return usageError{err}
	}
	return nil
}

// checkMoved refuses, before the long work, a format that cannot hold a's points.
func (s *solved) checkMoved() error {
	format, _ := save.FormatOf(s.moved) // checked with the flags
	if s.moved == "" || format.IsPicture() && s.a.As == load.Colors {
		return nil
	}
	err := save.CheckPoints(format, len(s.a.Columns))
	if s.a.As == load.Geo {
		err = save.CheckPoints(format, 2)
	}
	if err != nil {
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
			weights = weightsOf(s.a)
		}
		format, _ := save.FormatOf(s.moved)
		return savePoints(w, format, s.a, moved.Coords(), weights)
	})
}

// savePoints writes points of the space of like.Measure, in the units and under
// the names of its file. Weights may be nil. As a picture, they are the colours of its pixels.
func savePoints(w io.Writer, format save.Format, like *load.Data, coords, weights []float64) error {
	coords, columns := like.Restore(coords)
	if format.IsPicture() && like.As == load.Colors {
		return save.Picture{Shape: like.Shape, Colors: coords, Deep: isDeep(like)}.Write(w, format)
	}
	name := like.Weight
	if name == "" || like.As == load.Image {
		name = "weight"
	}
	return save.Points{Coords: coords, Columns: columns, Weights: weights, Weight: name}.Write(w, format)
}

// isDeep reports whether a picture has colours between those of 8 bits. A JPEG's come only from its conversion to RGB.
func isDeep(picture *load.Data) bool {
	colors, _ := picture.Restore(picture.Measure.Coords())
	return picture.Format != "JPEG" && slices.ContainsFunc(colors, func(c float64) bool { return math.Abs(255*c-math.Round(255*c)) > 1e-6 })
}
