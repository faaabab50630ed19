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
	// keptSlack is what each other cause may add: the exponential, the exponents, the terms left out and the foreseen sum.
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
	next          *foreseen
	parts         []float64 // each band's columns. Fresh pages for each sum cost a tenth of its time.

	wanted   bool    // a second sum is likely
	tooMany  bool    // for the budget
	spent    float64 // on rows that the terms could not serve, in whole sums
	deepened int
}

// foreseen is most of the transpose's next sum, which was taken along with the rows while their terms were in the cache.
type foreseen struct {
	logs    []float64 // of each row's factor; −Inf for those left out
	top     float64   // the logarithm of what the factors were divided by
	columns []float64
}

// serves reports whether the terms are those of a sum, or of its transpose.
func (k *kept) serves(l *logSums) bool {
	o := k.owner
	return o != nil && o.Lambda == l.Lambda && o.R == l.R &&
		(o.Sources == l.Sources && o.Targets == l.Targets || o.Sources == l.Targets && o.Targets == l.Sources)
}

// servesRows leaves out the transpose.
func (k *kept) servesRows(l *logSums) bool { return k.serves(l) && k.owner.Sources == l.Sources }

func (k *kept) release() {
	k.space.release()
	*k = kept{}
}

// precise reports whether an old exponent is small enough to have rounded by little.
func precise(exponent float64) bool { return math.Abs(exponent)*0x1p-51 <= keptSlack }

// changes returns weights + sign·old and the largest of those, or nil if an old
// exponent has rounded too much, or if a source has come to life.
func changes(weights, old []float64, sign float64) (logs []float64, top float64) {
	logs = slices.Clone(weights)
	for j, w := range weights {
		if math.IsInf(w, -1) {
			continue
		}
		if logs[j] += sign * old[j]; !precise(old[j]) {
			return nil, 0
		}
	}
	return logs, simd.Max(logs)
}

// fromKept sums by the kept terms, and returns the rows that those cannot serve.
func (l *logSums) fromKept(ctx context.Context, c *method.Call) (left method.Rows, err error) {
	k, transposed := l.kept, !l.kept.servesRows(l)
	ofSources, ofTargets, sign := k.weights, k.sums, -1.0
	if transposed {
		ofSources, ofTargets, sign = k.sums, k.weights, 1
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
	settle := func(i int, product float64) {
		if c.Sums[i] = math.NaN(); product >= enough && precise(ofTargets[i]) {
			c.Sums[i] = math.Log(product) + (top - sign*ofTargets[i])
		}
	}
	switch {
	case transposed:
		err = k.columns(ctx, logs, v, top, settle)
	case c.Cost != nil:
		err = k.rowsAndCosts(ctx, c, v, enough, settle)
	case c.NextWeights != nil && l.Sources != l.Targets:
		err = k.rowsAndEcho(ctx, c, v, top, settle)
	default:
		_, err = k.eachPanel(ctx, false, func(t tile.Terms, lo, hi int, room, _ []float64) { rows(t, lo, hi, room, v, settle) })
	}
	for i, sum := range c.Sums {
		if math.IsNaN(sum) {
			left = left.Add(int32(i), int32(i)+1)
		}
	}
	return left, err
}

func rows(t tile.Terms, lo, hi int, room, v []float64, settle func(int, float64)) {
	t.Rows(room, v)
	for i, product := range room[:hi-lo] {
		settle(lo+i, product)
	}
}

// rowsAndCosts reads each cost from its term's logarithm, which gives λ times it to within the tolerance.
// So it leaves the rows whose mean is below 1/λ.
func (k *kept) rowsAndCosts(ctx context.Context, c *method.Call, v []float64, enough float64, settle func(int, float64)) error {
	_, err := k.eachPanel(ctx, false, func(t tile.Terms, lo, hi int, products, _ []float64) {
		logs := make([]float64, len(products))
		rows(t, lo, hi, products, v, settle)
		t.Logs(logs, v, k.weights)
		for i := lo; i < hi; i++ {
			exponent := logs[i-lo]/products[i-lo] - k.sums[i]
			// The terms that were left out weigh more here, by up to their own exponents.
			if c.Cost[i] = exponent / k.owner.Lambda; !(exponent >= 1 && products[i-lo] >= -2*math.Log(k.least)*enough) {
				c.Sums[i] = math.NaN()
			}
		}
	})
	return err
}

func (k *kept) rowsAndEcho(ctx context.Context, c *method.Call, v []float64, top float64, settle func(int, float64)) (err error) {
	e, logOf := &foreseen{logs: make([]float64, len(k.sums)), top: -math.MaxFloat64}, func(i int, sum float64) float64 {
		return c.NextWeights.Offsets[i] + c.NextWeights.Slope*sum + k.sums[i]
	}
	for i, sum := range k.sums { // a product lies between the least term and 1, so no factor overflows
		e.top = max(e.top, logOf(i, top+sum))
	}
	e.columns, err = k.eachPanel(ctx, true, func(t tile.Terms, lo, hi int, u, columns []float64) {
		rows(t, lo, hi, u, v, settle)
		clear(u)
		for i := lo; i < hi; i++ {
			if e.logs[i] = logOf(i, c.Sums[i]); math.IsNaN(e.logs[i]) {
				e.logs[i] = math.Inf(-1)
			}
			u[i-lo] = math.Exp(e.logs[i] - e.top)
		}
		t.Columns(columns, u)
	})
	if err == nil {
		k.next = e
	}
	return err
}

// columns takes the products with u = exp(logs − top), of which a foreseen sum may have most.
func (k *kept) columns(ctx context.Context, logs, u []float64, top float64, settle func(int, float64)) error {
	e := k.next
	if k.next = nil; !e.foretold(logs, top) {
		e = nil
	}
	for i := 0; e != nil && i < len(logs); i++ {
		if !math.IsInf(e.logs[i], -1) {
			u[i] = 0
		}
	}
	products := make([]float64, len(k.weights))
	if slices.Max(u) > 0 {
		var err error
		if products, err = k.eachPanel(ctx, true, func(t tile.Terms, lo, hi int, _, columns []float64) {
			if slices.Max(u[lo:hi]) > 0 {
				t.Columns(columns, u[lo:])
			}
		}); err != nil {
			return err
		}
	}
	if e != nil {
		floats.AddScaled(products, math.Exp(e.top-top), e.columns)
	}
	for j, product := range products {
		settle(j, product)
	}
	return ctx.Err()
}

// foretold reports whether a foreseen sum, which may be nil, had these logarithms for the rows that it took.
func (e *foreseen) foretold(logs []float64, top float64) bool {
	const widest = 200 // beyond it, factors that matter may have underflowed
	return e != nil && math.Abs(e.top-top) < widest &&
		slices.EqualFunc(e.logs, logs, func(was, is float64) bool { return math.IsInf(was, -1) || math.Abs(was-is) <= keptSlack })
}

// eachPanel visits the terms of the rows lo to hi − 1, with room for a number for each lane.
// With columns, it returns the sums of what the visits give to [tile.Terms.Columns].
func (k *kept) eachPanel(ctx context.Context, columns bool, visit func(t tile.Terms, lo, hi int, room, columns []float64)) ([]float64, error) {
	threads, lanes, n := k.owner.Threads, k.panels[0].X.Lanes, 0
	if columns {
		n = len(k.weights)
	}
	count := min(bands, tile.Padded(len(k.sums))/tile.Block)
	if len(k.parts) < count*2*n {
		k.parts = memory.Floats(count * 2 * n)
	}
	if err := par.For(ctx, threads, count, func(_, band int) error {
		room, part := make([]float64, lanes), k.parts[band*2*n:][:2*n]
		clear(part)
		for p := band * len(k.panels) / count; p < (band+1)*len(k.panels)/count; p++ {
			visit(k.panels[p], p*lanes, min((p+1)*lanes, len(k.sums)), room, part)
		}
		return nil
	}); err != nil {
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
