package marginal

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// Evidence is measured in nats: chance alone gives a column e or more with a probability of about exp(−e). That need
// not hold exactly, since the permutations give the p-values. It only keeps one column from crowding out the others.

// margins are the sizes that all columns share. The sample is the smaller table, or a subset of its size.
type margins struct {
	pool, sample int
	logFactorial []float64
}

func newMargins(pool, sample int) *margins {
	m := &margins{pool, sample, make([]float64, pool+1)}
	for n := 2; n <= pool; n++ {
		m.logFactorial[n] = m.logFactorial[n-1] + math.Log(float64(n))
	}
	return m
}

// surprise returns −log of the chance that the sample has k of some n rows, up to a constant that depends on n.
func (m *margins) surprise(n, k int) float64 {
	f := m.logFactorial
	return f[k] + f[n-k] + f[m.sample-k] + f[m.pool-m.sample-n+k]
}

// span is the bins lo to hi − 1. Its evidence is how much less likely the sample's count there is than the likeliest.
type span struct {
	lo, hi, size int
	baseline     float64 // the least surprise, and a handicap for being one among many
}

// score gives each bin a number, whose sum over the sample has the mean 0 and the variance 1.
type score struct {
	values   []float64
	skew     float64 // the size of that sum's skewness
	handicap float64
}

// witness weighs the evidence that a sample's counts give against one column.
type witness struct {
	*binning
	*margins
	spans            []span
	location, spread *score // nil for categories, and for a constant
	common           []int  // the categories that a sample is expected to have several of
}

// The handicaps divide a column's false alarms among the ways to differ. A shift is the commonest, and gets most.
const (
	shiftHandicap  = 0
	spreadHandicap = 1
	spanHandicap   = 0.5 // and the logarithm of their number
	// commonCount is the count from which Pearson's χ² follows its distribution well.
	commonCount = 5
)

func newWitness(b *binning, m *margins) *witness {
	w := &witness{binning: b, margins: m}
	below := 0
	for bin, size := range b.sizes {
		below += size
		w.addSpan(bin, bin+1, size)
		if b.ordered && 0 < bin && bin < b.emptyBin()-1 {
			w.addSpan(0, bin+1, below)
		}
		if !b.ordered && size*m.sample >= commonCount*m.pool {
			w.common = append(w.common, bin)
		}
	}
	for k := range w.spans {
		w.spans[k].baseline += spanHandicap + math.Log(float64(len(w.spans)))
	}
	if b.ordered {
		w.location = w.newScore(func(z float64) float64 { return z }, shiftHandicap)
		w.spread = w.newScore(func(z float64) float64 { return z * z }, spreadHandicap)
	}
	return w
}

func (w *witness) addSpan(lo, hi, size int) {
	if size == 0 || size == w.pool {
		return
	}
	likeliest := int(float64(size+1) * float64(w.sample+1) / float64(w.pool+2))
	w.spans = append(w.spans, span{lo, hi, size, w.surprise(size, likeliest)})
}

// newScore takes a function of each bin's normal score: van der Waerden's test for z, and Klotz's for z².
// Empty cells get the mean, so that they do not count.
func (w *witness) newScore(of func(z float64) float64, handicap float64) *score {
	sizes := w.sizes[:w.emptyBin()]
	filled := float64(w.pool - w.sizes[w.emptyBin()])
	s := &score{values: make([]float64, len(sizes)), handicap: handicap}
	var below, mean float64
	for bin, size := range sizes {
		s.values[bin] = of(distuv.UnitNormal.Quantile((below + float64(size)/2) / filled))
		mean += s.values[bin] * float64(size) / filled
		below += float64(size)
	}
	var second, third float64
	for bin, size := range sizes {
		s.values[bin] -= mean
		second += float64(size) / float64(w.pool) * s.values[bin] * s.values[bin]
		third += float64(size) / float64(w.pool) * s.values[bin] * s.values[bin] * s.values[bin]
	}
	const constant = 1e-20 // a variance that is only rounding
	if second < constant {
		return nil
	}
	n, rest := float64(w.sample), float64(w.pool-w.sample)
	deviation := math.Sqrt(second * n * rest / float64(w.pool-1))
	for bin := range s.values {
		s.values[bin] /= deviation
	}
	s.skew = math.Abs(third) / math.Pow(second, 1.5) / math.Sqrt(n)
	return s
}

// sum returns the score of a sample with some counts.
func (s *score) sum(counts []int32) (z float64) {
	for bin, value := range s.values {
		z += value * float64(counts[bin])
	}
	return z
}

// evidence is z²/2, less what a skewed score, such as that of a rare value, reaches by chance.
func (s *score) evidence(counts []int32) float64 {
	if s == nil {
		return math.Inf(-1)
	}
	z := math.Abs(s.sum(counts))
	return z*z/(2+2*s.skew*z/3) - s.handicap
}

// strongestSpan returns the span with the most evidence, and that. Before is room for a number for each bin, and one.
func (w *witness) strongestSpan(counts []int32, before []int) (strongest *span, evidence float64) {
	for bin := range w.sizes {
		before[bin+1] = before[bin] + int(counts[bin])
	}
	evidence = math.Inf(-1)
	for k := range w.spans {
		s := &w.spans[k]
		if e := w.surprise(s.size, before[s.hi]-before[s.lo]) - s.baseline; e > evidence {
			strongest, evidence = s, e
		}
	}
	return strongest, evidence
}

// mixEvidence finds many small changes among the common categories, by Pearson's χ².
func (w *witness) mixEvidence(counts []int32) float64 {
	if len(w.common) <= 2 {
		return math.Inf(-1)
	}
	share := float64(w.sample) / float64(w.pool)
	var chi2 float64
	for _, bin := range w.common {
		expected := share * float64(w.sizes[bin])
		excess := float64(counts[bin]) - expected
		chi2 += excess * excess / (expected * (1 - share))
	}
	// The cube root of χ² is nearly normal, as Wilson and Hilferty found.
	freedom := float64(len(w.common) - 1)
	variance := 2 / (9 * freedom)
	z := max(0, math.Cbrt(chi2/freedom)-1+variance) / math.Sqrt(variance)
	return z * z / 2
}

// evidence returns the most that any way to differ has.
func (w *witness) evidence(counts []int32, room []int) float64 {
	_, ofSpans := w.strongestSpan(counts, room)
	return max(ofSpans, w.location.evidence(counts), w.spread.evidence(counts), w.mixEvidence(counts))
}
