package ask

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/cmd/internal/answer"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// array returns one that the caller still owns. If it is not given, it has no numbers.
func (r *request) array(name string) (a Array, given bool) {
	a, given = r.arrays[name]
	delete(r.arrays, name)
	if given && len(a.Numbers) == 0 {
		r.fail(notice.New("no-points", "%s is empty", name))
	}
	return a, given && r.err == nil
}

// needed is array for one that must be given.
func (r *request) needed(name string) (Array, bool) {
	a, given := r.array(name)
	if !given {
		r.refuse("%s is missing", name)
	}
	return a, given
}

// vectors returns a copy of each column of an array, which must have so many rows of finite numbers.
func (r *request) vectors(name string, rows int) (vectors [][]float64) {
	a, given := r.needed(name)
	if !given {
		return nil
	}
	if a.Shape[0] != rows {
		r.refuse("%s has %d rows, for %d points", name, a.Shape[0], rows)
		return nil
	}
	if k := slices.IndexFunc(a.Numbers, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }); k >= 0 {
		r.fail(notice.New("bad-value", "%s: row %d has %g, which is not a finite number", name, k/a.Shape[1]+1, a.Numbers[k]))
		return nil
	}
	return columnsOf(a)
}

// columnsOf copies each column of an array.
func columnsOf(a Array) [][]float64 {
	rows, width := a.Shape[0], a.Shape[1]
	columns := slices.Collect(slices.Chunk(make([]float64, len(a.Numbers)), rows))
	for i := range rows {
		for k, x := range a.Numbers[i*width:][:width] {
			columns[k][i] = x
		}
	}
	return columns
}

// rowMajor is the inverse of columnsOf.
func rowMajor(columns [][]float64) []float64 {
	numbers := make([]float64, len(columns)*len(columns[0]))
	for k, column := range columns {
		for i, x := range column {
			numbers[i*len(columns)+k] = x
		}
	}
	return numbers
}

// cloud is a measure, with the names that the caller has for its points and its weights.
type cloud struct {
	*measure.Measure
	name, weightsName string
	weighted          bool
	noMass            bool // the measure then only holds the points
}

// cloud copies the points and the weights, which need not be given. Its measure is nil after any fault.
func (r *request) cloud(name, weightsName string) *cloud {
	c := &cloud{name: name, weightsName: weightsName}
	points, _ := r.needed(name)
	weights, weighted := r.array(weightsName)
	if weighted && (weights.Shape[1] != 1 || weights.Shape[0] != points.Shape[0]) {
		r.refuse("%s must have one weight for each of the %d points of %s, but is %d × %d",
			weightsName, points.Shape[0], name, weights.Shape[0], weights.Shape[1])
	}
	if r.err != nil {
		return c
	}
	c.weighted = weighted
	c.noMass = weighted && !slices.ContainsFunc(weights.Numbers, func(w float64) bool { return w != 0 })
	if c.noMass {
		weights.Numbers = nil
	}
	var err error
	if c.Measure, err = measure.New(points.Shape[1], points.Numbers, weights.Numbers); err != nil {
		culprit := name
		if _, inPoints := measure.New(points.Shape[1], points.Numbers, nil); inPoints == nil {
			culprit = weightsName
		}
		r.fail(notice.New("bad-value", "%s: %w", culprit, err))
	}
	return c
}

// pair returns the clouds x and y, with the weights a and b.
func (r *request) pair() (x, y *cloud) {
	x, y = r.cloud("x", "a"), r.cloud("y", "b")
	r.sameDimension(x, y)
	return x, y
}

// list returns the clouds that are named by a number in brackets, from 0.
func (r *request) list(name, weightsName string) (all []*cloud) {
	for k := 0; r.err == nil; k++ {
		index := fmt.Sprintf("[%d]", k)
		if _, given := r.arrays[name+index]; !given {
			break
		}
		all = append(all, r.cloud(name+index, weightsName+index))
	}
	return all
}

func (r *request) sameDimension(all ...*cloud) {
	for _, c := range all {
		if r.err == nil && c.Dim() != all[0].Dim() {
			r.fail(notice.New("unequal-columns", "%s has %s, but %s has %d: each row must be a point",
				all[0].name, answer.Plural(all[0].Dim(), "column"), c.name, c.Dim()))
		}
	}
}

func (r *request) needMass(all ...*cloud) {
	for _, c := range all {
		if c.noMass {
			r.fail(c.lackOfMass())
		}
	}
}

func (c *cloud) lackOfMass() *notice.Notice {
	return notice.New("no-mass", "%s: no mass: every weight is zero", c.weightsName)
}

func (c *cloud) mass() float64 {
	if c.noMass {
		return 0
	}
	return c.Mass()
}

// evenMasses gives clouds the first one's mass, if theirs equal it to the precision of their weights.
// If they do not, it says what needs them to.
func evenMasses(what string, all ...*cloud) (err error) {
	first := all[0]
	for _, c := range all[1:] {
		if job.EqualMass(first.mass(), c.mass()) {
			continue
		}
		slack := job.SingleSlack(first.Weights()) + job.SingleSlack(c.Weights())
		if math.Abs(c.mass()-first.mass()) > slack*max(c.mass(), first.mass()) {
			return notice.New("unequal-mass", "%s needs equal masses, but %s sums to %.12g and %s to %.12g: "+
				"divide each by its sum", what, first.weightsName, first.mass(), c.weightsName, c.mass())
		}
		weights := floats.ScaleTo(make([]float64, c.Len()), first.Mass()/c.Mass(), c.Weights())
		if c.Measure, err = c.WithWeights(weights); err != nil {
			return err
		}
	}
	return nil
}

// describePair reports the two clouds as the command does its files, and warns of one without mass.
func (r *reply) describePair(x, y *cloud) {
	for _, c := range []*cloud{x, y} {
		r.JSONOnly.Add(c.weightsName, answer.OfCloud(c.Len(), c.Dim(), c.mass()))
		if c.noMass {
			r.warn(c.lackOfMass())
		}
	}
}

func measuresOf(all []*cloud) (measures []*measure.Measure) {
	for _, c := range all {
		measures = append(measures, c.Measure)
	}
	return measures
}
