package load

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/measure"
)

const (
	maxColumns = 100_000
	maxCoord   = 1e150 // as in package measure; checked here to name the row
)

var errNoPoints = errors.New("no points: the file has no rows of numbers")

// cloud is a file on its way to becoming Data. A reader calls choose, then
// reserve, then put for every number.
type cloud struct {
	Data
	opt   settings
	spent float64 // bytes

	names []string // of all the file's columns; nil without a header
	named bool     // whether Columns come from a header
	picks []int    // the file's column for each slot: dim values, then any weight
	dim   int

	values  []float64 // row-major coordinates, or the pixels of an Image
	weights []float64
}

func (c *cloud) note(format string, args ...any) {
	c.Notes = append(c.Notes, fmt.Sprintf(format, args...))
}

// reserve makes room for n rows.
func (c *cloud) reserve(n int64) error {
	if n == 0 {
		return errNoPoints
	}
	what, numbers := fmt.Sprintf("%d points", n), float64(n)*float64(c.dim+1)
	if c.As == Image {
		what, numbers = fmt.Sprintf("%d × %d pixels", c.dim, n), 3*float64(n)*float64(c.dim)
	}
	if err := c.spend(what, 2*8*numbers); err != nil { // the measure takes a copy
		return err
	}
	c.values = memory.Floats(int(n) * c.dim)
	if len(c.picks) > c.dim {
		c.weights = memory.Floats(int(n))
	}
	return nil
}

// put checks v and stores it in a slot of row i.
func (c *cloud) put(i, slot int, v float64) error {
	var cause string
	switch weighs := slot == c.dim || c.As == Image; {
	case !(math.Abs(v) <= math.MaxFloat64):
		cause = fmt.Sprintf("%g is not a finite number", v)
	case weighs && v < 0:
		cause = fmt.Sprintf("weight %g is negative", v)
	case !weighs && math.Abs(v) > maxCoord:
		cause = fmt.Sprintf("coordinate %g is larger than %g in size", v, maxCoord)
	case slot == c.dim:
		c.weights[i] = v
		return nil
	default:
		c.values[i*c.dim+slot] = v
		return nil
	}
	return fmt.Errorf("%s: %s", c.cite(c.picks[slot]), cause)
}

// finish builds the measure, where a reader has not, and normalizes it.
func (c *cloud) finish() (*Data, error) {
	data := c.Data
	var err error
	switch {
	case data.Measure != nil:
	case c.As == Image:
		data.Measure, err = measure.FromPixels(len(c.values)/c.dim, c.dim, c.values)
	default:
		data.Measure, err = measure.New(c.dim, c.values, c.weights)
	}
	c.values, c.weights = nil, nil
	if err == nil {
		data.Measure, err = normalize(data.Measure, c.opt.Normalize)
	}
	if err != nil {
		return nil, inFile(c.Name, err)
	}
	return &data, nil
}

func normalize(m *measure.Measure, norm Norm) (*measure.Measure, error) {
	switch norm {
	case NormSum:
		return m.Normalized(), nil
	case NormMax:
		weights, top := slices.Clone(m.Weights()), slices.Max(m.Weights())
		for i := range weights {
			weights[i] /= top
		}
		return m.WithWeights(weights)
	}
	return m, nil
}
