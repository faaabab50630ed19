package marginal

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/massdist/massdist/drift/internal/column"
)

func pairOf(reference, batch []float64) Pair {
	return Pair{column.Numbers, column.Cells{Numbers: reference}.Profile(), column.Cells{Numbers: batch}.Profile()}
}

func labels(ones, zeros int) *column.Profile {
	return column.Cells{Labels: slices.Concat(slices.Repeat([]string{"1"}, ones), slices.Repeat([]string{"0"}, zeros))}.Profile()
}

func TestTwoCategoriesGetFishersExactTest(t *testing.T) {
	const n, m, ones, inBatch = 30, 20, 17, 10
	chance := func(k int) float64 {
		return float64(combin.Binomial(m, k)) * float64(combin.Binomial(n, ones-k)) / float64(combin.Binomial(n+m, ones))
	}
	var want float64
	for k := range ones + 1 {
		if chance(k) <= chance(inBatch) {
			want += chance(k)
		}
	}
	pair := Pair{column.Categories, labels(ones-inBatch, n-ones+inBatch), labels(inBatch, m-inBatch)}
	// A copy of the column is no further chance to be wrong, and so must cost nothing.
	for _, pairs := range [][]Pair{{pair}, {pair, pair}} {
		res, err := Test(t.Context(), 2, pairs, 99_999, 1)
		if err != nil {
			t.Fatal(err)
		}
		if math.Abs(res[0].PValue-want) > 4*math.Sqrt(want/1e5) {
			t.Errorf("%d columns: p = %g, want %g", len(pairs), res[0].PValue, want)
		}
	}
}

func TestBinsKeepTheOrderAndDependOnThePoolAlone(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, n := range []int{2, 10, 1000, 200_000} {
		values := make([]float64, n)
		for i := range values {
			values[i] = []float64{0, rng.NormFloat64(), math.Round(10 * rng.NormFloat64())}[rng.IntN(3)]
		}
		b, bins := newBinning(pairOf(values[:1], values[1:]))
		_, again := newBinning(pairOf(values[:n/2], values[n/2:]))
		if !slices.Equal(bins, again) || total(b.sizes) != n {
			t.Fatalf("%d values: the bins depend on the split", n)
		}
		for i, x := range values {
			if bin := bins[i]; x > b.tops[bin] || bin > 0 && x <= b.tops[bin-1] {
				t.Fatalf("%d values: %g is in bin %d of %v", n, x, bin, b.tops)
			}
		}
	}
}

func TestColumnsWithoutNumbersStillGetAChange(t *testing.T) {
	empty, full := slices.Repeat([]float64{math.NaN()}, 20), make([]float64, 20)
	res, err := Test(t.Context(), 1, []Pair{pairOf(full, empty), pairOf(empty, empty), pairOf(full, full)}, 99, 1)
	if err != nil {
		t.Fatal(err)
	}
	for k, want := range []Change{{"share of empty cells", 0, 1, true}, {"share of empty cells", 1, 1, true}, {What: "median"}} {
		if got := res[k].Change(); got != want || (res[k].PValue == 1) != (k > 0) {
			t.Errorf("column %d: %+v at p = %g", k, got, res[k].PValue)
		}
	}
}
