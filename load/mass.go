package load

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

func sum(weights []float64) float64 { return floats.SumCompensated(weights) }

// normalized divides the weights as NormMax and NormJoint ask, in place.
func (c *cloud) normalized() []float64 {
	divides := c.opt.Normalize == NormMax || c.opt.Normalize == NormJoint
	if !divides || c.NoMass {
		return c.weights
	}
	if c.weights == nil {
		c.weights = slices.Repeat([]float64{1 / float64(c.points)}, c.points)
	}
	if c.opt.Normalize == NormMax {
		c.Divisor = slices.Max(c.weights)
	}
	for i := range c.weights {
		c.weights[i] /= c.Divisor
	}
	return c.weights
}

// shareDivisor gives every file the mean of their masses to divide by.
func shareDivisor(all []*cloud) error {
	mean := 0.0
	for _, c := range all {
		if !(c.mass <= math.MaxFloat64) {
			return notice.New("too-large", "%s: the total mass overflows: scale the weights down", c.Name)
		}
		mean += c.mass / float64(len(all))
	}
	for _, c := range all {
		if !c.NoMass {
			c.Divisor = mean
		}
	}
	return nil
}

const (
	// maxSlack is the most that rounding may excuse. Six weights of 0.167 are off by 0.2%.
	maxSlack = 0.005
	// Numbers with fewer than typedDigits digits, in steps above typedStep, were typed and are exact, as 0.25 is.
	typedDigits = 3
	typedStep   = 0.005
)

// roundingSlack returns by what share of their sum the weights, from some columns
// of a table, may be off for having been rounded when they were saved.
func roundingSlack(t *format.Table, cols []int, weights []float64) (slack float64) {
	if !slices.ContainsFunc(weights, hasFraction) {
		return 0 // counts are exact
	}
	var r format.Rounding
	if t.Rounding != nil {
		r = t.Rounding(cols)
	}
	printedAsSingle := 6 <= r.Digits && r.Digits <= 9 // 32-bit numbers are printed with so many digits
	if slack = job.SingleSlack(weights); printedAsSingle {
		slack = job.SingleRounding
	}
	typed := r.Digits < typedDigits && r.Step > typedStep
	if r.Digits == 0 || typed {
		return slack
	}
	// A file keeps either so many places or so many digits. Both bounds hold for both.
	n := float64(len(weights))
	mass := sum(weights)
	leadingPlace := int(math.Floor(math.Log10(slices.Max(weights))))
	largestStep := max(r.Step, math.Pow10(leadingPlace+1-r.Digits))
	relative := 5 * math.Pow10(-r.Digits)
	return slack + min(n*largestStep/2/mass, n*r.Step/2/mass+relative)
}

func hasFraction(v float64) bool { return v != math.Trunc(v) }

// Balance reports whether the masses are equal to the precision of their files,
// as those of three weights of 0.333 and of two of 0.5 are. If so, it replaces
// measures by ones with the mass of the most precise file, and notes that. A
// balanced problem then accepts them. Otherwise it changes nothing.
func Balance(all ...*Data) bool {
	for _, d := range all {
		if d == nil || d.Measure == nil || d.NoMass != all[0].NoMass {
			return false
		}
	}
	if len(all) == 0 {
		return true
	}
	best := slices.MinFunc(all, func(p, q *Data) int { return cmp.Compare(p.slack, q.slack) })
	mass := best.Measure.Mass()
	scaled := make([]*measure.Measure, len(all))
	for i, d := range all {
		own := d.Measure.Mass()
		if job.EqualMass(own, mass) {
			continue
		}
		if math.Abs(own-mass) > min(d.slack+best.slack, maxSlack)*max(own, mass) {
			return false
		}
		var err error
		weights := floats.ScaleTo(make([]float64, d.Measure.Len()), mass/own, d.Measure.Weights())
		if scaled[i], err = d.Measure.WithWeights(weights); err != nil {
			return false
		}
	}
	for i, d := range all {
		if scaled[i] != nil {
			d.addNote(format.NewNote(
				"mass %.10g taken as %.10g, that of %s, which it equals to the precision of the files",
				d.Measure.Mass(), mass, best.Name))
			d.Divisor = cmp.Or(d.Divisor, 1) * d.Measure.Mass() / mass
			d.Measure = scaled[i]
		}
	}
	return true
}
