package method

import (
	"math/bits"
	"math/rand/v2"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
)

// rowsOf returns the set bits of a mask.
func rowsOf(mask uint64) (r Rows) {
	for i := range int32(64) {
		if mask>>i&1 == 1 {
			r = r.Add(i, i+1)
		}
	}
	return r
}

func checkRows(t *testing.T, r Rows, want uint64) {
	t.Helper()
	var got uint64
	last := int32(-1)
	for _, run := range r {
		if run.Lo <= last || run.Hi <= run.Lo {
			t.Fatalf("the runs %v are empty, touch or fall", r)
		}
		got, last = got|(1<<run.Hi-1<<run.Lo), run.Hi
	}
	if got != want || r.Len() != bits.OnesCount64(want) {
		t.Fatalf("got %d rows %b, want %b", r.Len(), got, want)
	}
}

func TestRowsAreSets(t *testing.T) {
	tc.Each(t, 100, func(t *testing.T, rng *rand.Rand) {
		a, b := rng.Uint64()|tc.Pick(rng, 0, rng.Uint64()), rng.Uint64()&tc.Pick(rng, 0, rng.Uint64(), ^uint64(0))
		lo := rng.Int32N(64)
		hi := lo + 1 + rng.Int32N(64-lo)
		below, window := uint64(1)<<lo-1, uint64(1)<<hi-uint64(1)<<lo
		checkRows(t, rowsOf(a).Without(rowsOf(b)), a&^b)
		checkRows(t, Join([]Rows{rowsOf(a & below), nil, rowsOf(a &^ below)}), a)
		var within Rows
		rowsOf(a).Within(lo, hi, func(lo, hi int32) { within = within.Add(lo, hi) })
		checkRows(t, within, a&window)
		survey := Survey{{Hi: lo, Price: 100}, {Lo: lo, Hi: hi, Price: 1}}
		tc.Close(t, "the price", survey.Price(rowsOf(a)),
			float64(100*bits.OnesCount64(a&below)+bits.OnesCount64(a&window)), 0)
	})
}

func TestQuadraticIsTheWeightsTimesTheRows(t *testing.T) {
	var q Quadratic
	for _, row := range []float64{2, 5} {
		tc.Close(t, "the form", q.Of(2, []float64{1, -3}, func(rows []float64) { rows[0], rows[1] = row, 1 }), row-3, 0)
	}
}
