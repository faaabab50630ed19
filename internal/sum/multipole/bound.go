package multipole

import (
	"math"
	"sync"
)

// A pair whose balls' centres lie R apart, and whose offsets from those differ by τR, has the
// distance Rq, with q = √(1 + 2μτ + τ²) and μ a cosine. Its term is exp(−R) times exp(−R(q − 1)).
// A series of order p leaves out the powers of τ above p, so their coefficients bound its error.

const (
	// nearest and furthest bound R. Below, the derivatives could overflow; above, little is left to gain.
	nearest  = 0x1p-12
	furthest = 0x1p12
	// binBits is how many leading bits of R pick its row of the table: 16 rows to an octave.
	binBits = 4
	// cosines is how many Chebyshev nodes in (0, 1) are tried for μ. A coefficient is
	// an even or odd polynomial in μ, whose largest size is then within 1/cos(π·degree/128) of theirs.
	cosines = 32
	// These are the highest powers of τ in the tables for two and three dimensions.
	// Four past the longest series, the looser bound on the rest hardly counts.
	lastPower   = 24
	lastPower3D = 16
	// largestTau is the largest τ for which a series is used. It converges below 1, but slowly.
	largestTau = 0.75
)

// coefficients bounds each power of τ, for all μ and a range of R.
type coefficients struct {
	of [lastPower + 1]float64 // by power

	// Where |τ| ≤ t ≤ 1, q is a geometric mean of two numbers within t of 1, and so is within t of 1 itself.
	// By Cauchy's estimate no coefficient exceeds exp(Rt)/tⁿ.
	perCircle float64 // 1/t
	onCircle  float64 // that bound at n = last
}

// table has the coefficients for each range of R, up to the power last.
type table struct {
	last int
	rows []coefficients
}

// tableFor returns a table, which takes a few milliseconds to make the first time.
func tableFor(dim int, means bool) *table {
	if means {
		return tables[dim][1]()
	}
	return tables[dim][0]()
}

var tables = [...][2]func() *table{
	2: {lazyTable(lastPower, false), lazyTable(lastPower, true)},
	3: {lazyTable(lastPower3D, false), lazyTable(lastPower3D, true)},
}

func lazyTable(last int, means bool) func() *table {
	return sync.OnceValue(func() *table { return newTable(last, means) })
}

// bin returns the row of the table for a distance R.
func bin(r float64) int {
	return int((math.Float64bits(r) - math.Float64bits(nearest)) >> (52 - binBits))
}

// newTable bounds the kernel's coefficients, and with means also those of q/2 times the kernel.
// The error of a cluster's cost is then at most 2R times that of its terms.
func newTable(last int, means bool) *table {
	var roots [cosines][lastPower + 1]float64 // the series of q
	for k := range roots {
		q := &roots[k]
		q[0] = 1
		q[1] = math.Cos(math.Pi * (float64(k) + 0.5) / (2 * cosines)) // μ
		for n := 2; n <= last; n++ {
			q[n] = (float64(3-2*n)*q[1]*q[n-1] + float64(3-n)*q[n-2]) / float64(n)
		}
	}
	// A row covers a range of R, and takes the larger of the coefficients at its two ends.
	t := &table{last: last, rows: make([]coefficients, bin(furthest))}
	below := largest(roots[:], nearest, last, means)
	for k := range t.rows {
		r := math.Float64frombits(math.Float64bits(nearest) + uint64(k+1)<<(52-binBits)) // the upper end
		above := largest(roots[:], r, last, means)
		row := &t.rows[k]
		for n := range row.of {
			row.of[n] = max(below[n], above[n]) / math.Cos(math.Pi*float64(n)/(4*cosines))
		}
		circle := min(1, float64(last)/r) // the t that makes Cauchy's estimate least
		row.perCircle = 1 / circle
		row.onCircle = math.Exp(r*circle) / math.Pow(circle, float64(last))
		below = above
	}
	return t
}

// largest returns the largest size of each coefficient at one R, over the series of q for each μ.
func largest(roots [][lastPower + 1]float64, r float64, last int, means bool) (most [lastPower + 1]float64) {
	for k := range roots {
		q := &roots[k]
		kernel := [lastPower + 1]float64{1} // the series of exp(−R(q − 1)), by the recurrence for exp of a series
		for n := 1; n <= last; n++ {
			var sum, cost float64
			for m := 1; m <= n; m++ {
				sum += float64(m) * q[m] * kernel[n-m]
				cost += q[m] * kernel[n-m]
			}
			kernel[n] = -r * sum / float64(n)
			most[n] = max(most[n], math.Abs(kernel[n]))
			if means {
				most[n] = max(most[n], math.Abs(kernel[n]+cost)/2)
			}
		}
	}
	return most
}

// order returns the lowest order whose error is within allowed, and a bound on that error, both over the
// cluster's mass times exp(−R). If there is none it returns last. No pair's offsets differ by more than
// reach, and bulk bounds the power mean of that difference for the power last, and so for all lower ones.
func (t *table) order(r, bulk, reach, allowed float64) (order int, bound float64) {
	if r < nearest || r >= furthest {
		return t.last, 0
	}
	row := &t.rows[bin(r)]
	perR := 1 / r
	ratio := reach * perR * row.perCircle
	tau := bulk*perR + 1e-9 // the addend keeps its powers from being subnormal
	if ratio > largestTau {
		return t.last, 0
	}
	fourth := (tau * tau) * (tau * tau)
	power := 1.0 // τ to the power last, which is a multiple of 4
	for range t.last / 4 {
		power *= fourth
	}
	// The powers past the table form a geometric series. Those in it are added from the top, while they fit.
	bound = row.onCircle * power * ratio / (1 - ratio)
	perTau := 1 / tau
	for order = t.last; order > 0; order-- {
		more := bound + row.of[order]*power
		if more > allowed {
			break
		}
		bound = more
		power *= perTau
	}
	return order, bound
}
