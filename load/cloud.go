package load

import (
	"slices"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// cloud is a file on its way to becoming Data. It is parsed alone, then related
// to the files that go with it, and then finished.
type cloud struct {
	Data
	opt settings

	coords  []float64 // row-major; nil for a whole Image, whose Shape gives them
	weights []float64 // nil for 1/n each

	wanted, passed int // of a table's rows: those that the options ask for, and those that were left out so far

	// What relate needs. It stays when the numbers are dropped to save memory.
	points  int
	mass    float64
	named   bool // whether Columns come from a header
	spatial bool // whether the format says that the coordinates share a unit
	system  format.System
	// Of an image: what its stored numbers were divided by, or else the largest of them.
	white, largest float64
	measured       bool      // whether the file says that its pixels are measurements
	moments        []moments // of each coordinate; see summarize
	tamed          []tame    // the same without wild cells, under ScaleStandard
}

func (c *cloud) note(text string, args ...any) {
	c.addNote(format.NewNote(text, args...))
}

func (c *cloud) warn(code, text string, args ...any) {
	c.addWarning(notice.New(code, text, args...))
}

// summarize finds what relate needs to know of the numbers.
func (c *cloud) summarize() error {
	c.mass = 1
	if c.weights != nil {
		c.mass = sum(c.weights)
	}
	switch {
	case (c.As == Image || c.As == Map) && c.opt.rescales():
		return notice.New("bad-setting", "an image's pixels stay on their grid: %v does not apply", option.Rescale)
	case c.mass == 0 && !c.opt.AllowNoMass:
		return notice.New("no-mass", "no mass: every weight is zero")
	case c.mass == 0:
		c.NoMass = true
		c.weights = nil
		c.warn("no-mass", "no mass: every weight is zero")
	}
	standardizes := c.opt.Rescale == ScaleStandard
	mayWarnOfSpread := c.opt.Rescale == "" && c.As == Points // a sample of the points is enough for that
	if standardizes || mayWarnOfSpread {
		c.moments = momentsOf(c.coords, len(c.Columns), standardizes)
	}
	if standardizes {
		c.tamed = tameOf(c.coords, c.moments)
	}
	return nil
}

// finish builds the measure, and drops the numbers that it was made from.
func (c *cloud) finish() (*Data, error) {
	weights := c.normalized()
	data := c.Data
	if c.NoMass {
		weights = slices.Repeat([]float64{1 / float64(c.points)}, c.points)
	}
	var err error
	switch {
	case c.coords != nil:
		data.Measure, err = measure.New(len(c.Columns), c.frame.apply(c.coords), weights)
	case len(c.Shape) == 3:
		data.Measure, err = measure.FromVoxels(c.Shape[0], c.Shape[1], c.Shape[2], weights)
	default:
		data.Measure, err = measure.FromPixels(c.Shape[0], c.Shape[1], weights)
	}
	c.coords, c.weights = nil, nil
	if err != nil {
		return nil, inFile(c.Name, err)
	}
	if c.opt.Normalize == NormSum {
		data.Divisor = data.Measure.Mass()
		data.Measure = data.Measure.Normalized()
	}
	return &data, nil
}

// reserve books the memory for the measure of so many points, and for the numbers that it is copied from.
func reserve(in *format.Input, what string, points float64, dim int) error {
	return in.SpendOnPoints(what, format.MeasureBytes(points, dim), points, dim)
}

// bytes returns the memory that the finished measure holds.
func (c *cloud) bytes() int64 {
	size := 8 * int64(c.points) * int64(len(c.Columns)+1)
	const bytesPerText = 32
	texts := len(c.Labels) + len(c.Kept)*c.points
	return size + 8*int64(len(c.Rows)+len(c.frame.lengths)) + bytesPerText*int64(texts)
}
