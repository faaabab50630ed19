package tile

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/massdist/massdist/internal/simd"
	tc "github.com/massdist/massdist/internal/testcloud"
)

// Package dense tests the strips, and package sliced the loops along a line.
func TestThinnedTermsGiveThePlainProducts(t *testing.T) {
	tc.Each(t, 24, func(t *testing.T, rng *rand.Rand) {
		defer simd.Force(tc.Pick(rng, simd.Levels()...))()
		x, err := Pack(t.Context(), 1, &simd.Points{Dim: 1, N: 1, Coords: []float64{0}},
			Frame{Centre: []float64{0}, Unit: 1})
		tc.Must(t, err)
		const least = 1e-3
		n, lanes := 1+rng.IntN(3*Block), x.Lanes
		all := Terms{x, make([]int32, n), make([]float32, n*lanes)}
		scales := tc.Uniform(rng, 3*lanes, 0.5, 1)
		u := tc.Uniform(rng, lanes, 0, 1)
		v := tc.Uniform(rng, n, 0, 1)
		f := tc.Uniform(rng, n, 0, 1)
		rows, logs, columns := make([]float64, lanes), make([]float64, lanes), make([]float64, n)
		for k := range all.Values {
			i, j := k%lanes, k/lanes
			all.Values[k] = float32(tc.LogUniform(rng, 1e-30, 1))
			if term := float64(all.Values[k]) * scales[j/Block*lanes+i]; term > least {
				term = float64(float32(term))
				rows[i] += term * v[j]
				logs[i] += term * v[j] * (f[j] - math.Log(term))
				columns[j] += u[i] * term
			}
		}
		thin := all.Thin(scales, least)
		gotRows := make([]float64, lanes)
		gotLogs := make([]float64, lanes)
		parts := make([]float64, 2*n)
		thin.Rows(gotRows, v)
		thin.Logs(gotLogs, v, f)
		thin.Columns(parts, u)
		for i := range lanes {
			tc.Close(t, "a row", gotRows[i], rows[i], 1e-13)
			tc.Close(t, "its logarithms", gotLogs[i], logs[i], 1e-10*rows[i])
		}
		used := 0
		for j, want := range columns {
			tc.Close(t, "a column", parts[2*j]+parts[2*j+1], want, 1e-13)
			if want > 0 {
				used++
			}
		}
		if len(thin.Sources) != used {
			t.Errorf("%d sources are kept, and %d have terms", len(thin.Sources), used)
		}
	})
}
