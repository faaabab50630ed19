package dense

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/dense/tile"
	"github.com/massdist/massdist/internal/sum/method"
)

const (
	// keptTol is the tightest tolerance that kept terms serve. They round to single precision twice, by up to 1.2e-7.
	keptTol = 1.5e-7
	// keptSlack is what each other cause may add: the exponential, the exponents, the terms left out,
	// and the predicted weights.
	keptSlack = keptTol / 32
	// bands of rows each add up their own columns, so that the bits do not depend on the threads.
	bands = 16
)

// kept is the terms of an earlier log-sum, exp(weightsⱼ − λcᵢⱼ − sumsᵢ), but for
// the least. A later sum is their product with the change in the weights, and needs
// neither distances nor exponentials. Their transpose serves the opposite direction.
type kept struct {
	owner         *logSums // whose sum they are; nil while there are none
	panels        []tile.Terms
	weights, sums []float64 // of that sum
	least         float64   // what is left out is no larger
	space         space
	next          *prediction // may be nil
	parts         []float64   // each band's columns. Fresh pages for each sum cost a tenth of its time.

	wanted   bool    // a second sum is likely
	tooMany  bool    // for the budget
	spent    float64 // on rows that the terms could not serve, in whole sums
	deepened int     // how often the transpose has found too few terms
}

// prediction is most of the transpose's next sum, for the weights that the caller has foretold.
// It was taken along with the rows, while their terms were in the cache.
type prediction struct {
	logs    []float64 // of each row's factor; −Inf for those left out
	top     float64   // the logarithm of what the factors were divided by
	columns []float64
}

// serves reports whether the terms are those of a sum, or of its transpose.
func (k *kept) serves(l *logSums) bool {
	o := k.owner
	if o == nil || o.Lambda != l.Lambda || o.R != l.R {
		return false
	}
	same := o.Sources == l.Sources && o.Targets == l.Targets
	transposed := o.Sources == l.Targets && o.Targets == l.Sources
	return same || transposed
}

// servesRows reports whether the terms are those of a sum itself, and not of its transpose.
func (k *kept) servesRows(l *logSums) bool { return k.serves(l) && k.owner.Sources == l.Sources }

func (k *kept) release() {
	k.space.release()
	*k = kept{}
}

// precise reports whether an old exponent is small enough to have rounded by little.
func precise(exponent float64) bool { return math.Abs(exponent)*0x1p-51 <= keptSlack }

// changes returns weights + sign·old and the largest of those, or nil if an old
// exponent has rounded too much, or if a source that had no weight has one now.
func changes(weights, old []float64, sign float64) (logs []float64, top float64) {
	logs = slices.Clone(weights)
	for j, w := range weights {
		if math.IsInf(w, -1) {
			continue
		}
		if !precise(old[j]) {
			return nil, 0
		}
		logs[j] += sign * old[j]
	}
	return logs, simd.Max(logs)
}

// fromKept sums by the kept terms, and returns the rows that those cannot serve.
func (l *logSums) fromKept(ctx context.Context, c *method.Call) (left method.Rows, err error) {
	k := l.kept
	transposed := !k.servesRows(l)
	ofSources, ofTargets := k.weights, k.sums
	sign := -1.0
	if transposed {
		ofSources, ofTargets = k.sums, k.weights
		sign = 1
	}
	logs, top := changes(c.Weights, ofSources, sign)
	if logs == nil {
		return c.Rows, nil
	}
	v := pad(logs, math.Inf(-1))
	floats.AddConst(-top, v)
	simd.Exp(v, v, 1, 0)
	// A product must stand well above all that was left out of it.
	enough := k.least * floats.Sum(v) / (c.Tol - keptTol + keptSlack)
	set := func(i int, product float64) {
		c.Sums[i] = math.NaN() // marks a row that is left
		if product >= enough && precise(ofTargets[i]) {
			c.Sums[i] = math.Log(product) + (top - sign*ofTargets[i])
		}
	}
	switch {
	case transposed:
		err = k.columns(ctx, logs, v, top, set)
	case c.Cost != nil:
		err = k.rowsAndCosts(ctx, c, v, enough, set)
	case c.NextWeights != nil && l.Sources != l.Targets:
		err = k.rowsAndPrediction(ctx, c, v, top, set)
	default:
		_, err = k.eachPanel(ctx, false, func(t tile.Terms, lo, hi int, room, _ []float64) {
			rows(t, lo, hi, room, v, set)
		})
	}
	for i, sum := range c.Sums {
		if math.IsNaN(sum) {
			left = left.Add(int32(i), int32(i)+1)
		}
	}
	return left, err
}

// setter takes the i-th product of the kept terms with a vector, and makes a log-sum of it.
type setter func(i int, product float64)

// rows takes the products of one panel, the rows lo to hi − 1, with v. It leaves them in room.
func rows(t tile.Terms, lo, hi int, room, v []float64, set setter) {
	t.Rows(room, v)
	for i, product := range room[:hi-lo] {
		set(lo+i, product)
	}
}

// rowsAndCosts reads each cost from its term's logarithm, which gives λ times it to within the tolerance.
// So it leaves the rows whose mean is below 1/λ.
func (k *kept) rowsAndCosts(ctx context.Context, c *method.Call, v []float64, enough float64, set setter) error {
	_, err := k.eachPanel(ctx, false, func(t tile.Terms, lo, hi int, products, _ []float64) {
		logs := make([]float64, len(products))
		rows(t, lo, hi, products, v, set)
		t.Logs(logs, v, k.weights)
		for i := lo; i < hi; i++ {
			exponent := logs[i-lo]/products[i-lo] - k.sums[i]
			c.Cost[i] = exponent / k.owner.Lambda
			// The terms that were left out weigh more here, by up to their own exponents.
			accurate := exponent >= 1 && products[i-lo] >= -2*math.Log(k.least)*enough
			if !accurate {
				c.Sums[i] = math.NaN()
			}
		}
	})
	return err
}

// rowsAndPrediction takes the rows, and in the same pass the columns for the transpose's foretold weights.
func (k *kept) rowsAndPrediction(ctx context.Context, c *method.Call, v []float64, top float64, set setter) error {
	logFactor := func(i int, sum float64) float64 {
		return c.NextWeights.Offsets[i] + c.NextWeights.Slope*sum + k.sums[i]
	}
	next := &prediction{logs: make([]float64, len(k.sums)), top: -math.MaxFloat64}
	for i, sum := range k.sums { // a product lies between the least term and 1, so no factor overflows
		next.top = max(next.top, logFactor(i, top+sum))
	}
	columns, err := k.eachPanel(ctx, true, func(t tile.Terms, lo, hi int, u, columns []float64) {
		rows(t, lo, hi, u, v, set)
		clear(u)
		for i := lo; i < hi; i++ {
			next.logs[i] = logFactor(i, c.Sums[i])
			if math.IsNaN(next.logs[i]) {
				next.logs[i] = math.Inf(-1)
			}
			u[i-lo] = math.Exp(next.logs[i] - next.top)
		}
		t.Columns(columns, u)
	})
	if err != nil {
		return err
	}
	next.columns = columns
	k.next = next
	return nil
}

// columns takes the transpose's products with u = exp(logs − top). A prediction that has come true has most of them.
func (k *kept) columns(ctx context.Context, logs, u []float64, top float64, set setter) (err error) {
	next := k.next
	k.next = nil
	predicted := next != nil && next.matches(logs, top)
	if predicted {
		for i, was := range next.logs {
			if !math.IsInf(was, -1) {
				u[i] = 0 // the prediction has this row
			}
		}
	}
	products := make([]float64, len(k.weights))
	if slices.Max(u) > 0 {
		products, err = k.eachPanel(ctx, true, func(t tile.Terms, lo, hi int, _, columns []float64) {
			if slices.Max(u[lo:hi]) > 0 {
				t.Columns(columns, u[lo:])
			}
		})
		if err != nil {
			return err
		}
	}
	if predicted {
		floats.AddScaled(products, math.Exp(next.top-top), next.columns)
	}
	for j, product := range products {
		set(j, product)
	}
	return ctx.Err()
}

// matches reports whether the prediction had these logarithms for the rows that it took.
func (p *prediction) matches(logs []float64, top float64) bool {
	const widest = 200 // beyond it, factors that matter may have underflowed
	agree := func(was, is float64) bool { return math.IsInf(was, -1) || math.Abs(was-is) <= keptSlack }
	return math.Abs(p.top-top) < widest && slices.EqualFunc(p.logs, logs, agree)
}

// eachPanel visits the terms of each panel, the rows lo to hi − 1, with room for a number for each lane.
// With columns, it returns the sums of what the visits give to [tile.Terms.Columns].
func (k *kept) eachPanel(
	ctx context.Context, columns bool, visit func(t tile.Terms, lo, hi int, room, columns []float64),
) ([]float64, error) {
	threads := k.owner.Threads
	lanes := k.panels[0].X.Lanes
	var n int // the columns that are wanted
	if columns {
		n = len(k.weights)
	}
	count := min(bands, tile.Padded(len(k.sums))/tile.Block)
	if len(k.parts) < count*2*n {
		k.parts = memory.Floats(count * 2 * n)
	}
	err := par.For(ctx, threads, count, func(_, band int) error {
		room := make([]float64, lanes)
		part := k.parts[band*2*n:][:2*n]
		clear(part)
		for p := band * len(k.panels) / count; p < (band+1)*len(k.panels)/count; p++ {
			visit(k.panels[p], p*lanes, min((p+1)*lanes, len(k.sums)), room, part)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	sums := make([]float64, n)
	par.Range(threads, n, func(lo, hi int) {
		for part := range slices.Chunk(k.parts[:count*2*n], 2*n) {
			for j := lo; j < hi; j++ {
				sums[j] += part[2*j] + part[2*j+1]
			}
		}
	})
	return sums, nil
}
