package sumtest

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/sum/method"
	tc "github.com/massdist/massdist/internal/testcloud"
)

// Log tests the log form: sums, means, some of the rows, and weights and tolerances that change from call to call.
func Log(t *testing.T, bind New, r Range) {
	var served, drawn int
	tc.Each(t, r.Problems, func(t *testing.T, rng *rand.Rand) {
		s := r.draw(t, rng)
		s.R = tc.Pick(rng, r.Orders...)
		s.Lambda = tc.LogUniform(rng, 0.1, r.Sharpest)
		m := bind(s)
		drawn += 3
		if m == nil {
			return
		}
		defer m.Close()
		for serial := 1; serial <= 3; serial++ {
			c := Call(s, LogWeights(rng, s), tc.LogUniform(rng, 1e-12, 1e-2), serial)
			if n := int32(s.Targets.N); rng.IntN(6) == 0 && n > 10 {
				c.Rows = method.Rows{}.Add(1, n/3).Add(n/2, n/2+1)
			}
			if serial > 1 && rng.IntN(2) == 0 {
				c.Cost, c.Gradient = make([]float64, s.Targets.N), make([]float64, s.Targets.Dim*s.Targets.N)
			}
			rows, ok := Serve(t, m, c)
			if !ok {
				continue
			}
			if 2*rows.Len() > c.Rows.Len() {
				served++
			}
			for _, i := range someRows(rng, rows, c.Sums) {
				CheckRow(t, s, c, i)
			}
			if serial == 1 {
				repeatable(t, bind(s), *c, c.Sums)
			}
			if lister, ok := m.(method.Lister); ok && serial == 2 {
				checkList(t, rng, s, lister, c)
			}
		}
	})
	enough(t, served, drawn)
}

// Call returns a call for all rows. Its survey has exact rows, and makes any other method look dear.
func Call(s *method.Spec, weights []float64, tol float64, serial int) *method.Call {
	c := &method.Call{Weights: weights, Tol: tol, Rows: method.All(s.Targets), Top: slices.Max(weights), Serial: serial}
	c.Sums = make([]float64, s.Targets.N)
	var survey method.Survey
	c.Survey = func() method.Survey {
		for n := int32(s.Targets.N); len(survey) < 4; {
			k := int32(len(survey))
			lo, hi := k*n/4, (k+1)*n/4
			log := floats.LogSumExp(exponents(s, weights, int(lo)))
			survey = append(survey, method.Probe{Lo: lo, Hi: hi, Log: log, Pairs: 1, Price: 1e6})
		}
		return survey
	}
	return c
}

// Serve prices and applies a call, and returns the rows that the method served.
func Serve(t testing.TB, m method.Method, c *method.Call) (_ method.Rows, offered bool) {
	t.Helper()
	price, err := m.Price(t.Context(), c, math.Inf(1))
	tc.Must(t, err)
	if math.IsInf(price, 1) {
		return nil, false
	}
	left, err := m.Apply(t.Context(), c)
	tc.Must(t, err)
	return c.Rows.Without(left), true
}

// LogWeights returns those of a plan that moves, stretches or tears the points, with noise and holes.
func LogWeights(rng *rand.Rand, s *method.Spec) []float64 {
	slope := tc.Pick(rng, 0, 0.1, -1)
	curve := tc.Pick(rng, 0, 0, 0.3, -0.5)
	kink := tc.Pick(rng, 0, 0, 0, 0.5, -0.5)
	noise := tc.Pick(rng, 0.0, 1, 1, 30)
	holes := tc.Pick(rng, 0, 0, 0.5)
	f := make([]float64, s.Sources.N)
	middle := s.Sources.N / 2
	for j := range f {
		var squared float64
		for a := range s.Sources.Dim {
			squared += math.Pow(s.Sources.Axis(a)[j]-s.Sources.Axis(a)[middle], 2)
		}
		along := s.Sources.Axis(0)[j] - s.Sources.Axis(0)[middle]
		f[j] = s.Lambda*(slope*along+curve*min(4, squared)+kink*math.Abs(along)) + noise*rng.NormFloat64()
		if math.Abs(along-0.3) < holes/2 {
			f[j] = math.Inf(-1)
		}
	}
	return f
}

func exponents(s *method.Spec, weights []float64, i int) []float64 {
	terms := slices.Clone(weights)
	var d []float64
	for j := range terms {
		var length float64
		d, length = differences(s, i, j, d)
		if s.R == 2 {
			terms[j] -= s.Lambda * floats.Dot(d, d)
		} else {
			terms[j] -= s.Lambda * math.Pow(length, s.R)
		}
	}
	return terms
}

// CheckRow compares a row's log-sum and means with plain loops.
func CheckRow(t testing.TB, s *method.Spec, c *method.Call, i int) {
	t.Helper()
	terms := exponents(s, c.Weights, i)
	want := floats.LogSumExp(terms)
	rounding := 4e-15 * max(1, math.Sqrt(float64(s.Targets.Dim))/4) // a distance adds up so many squares
	tol := c.Tol + rounding*(math.Abs(c.Weights[floats.MaxIdx(terms)])+math.Abs(want))
	tc.Close(t, describe(s, "the log-sum", i), c.Sums[i], want, tol)
	if c.Cost == nil {
		return
	}
	var cost, largest float64
	var d []float64
	gradient := make([]float64, s.Targets.Dim)
	for j, term := range terms {
		var length float64
		d, length = differences(s, i, j, d)
		if length > 0 {
			share := math.Exp(term - want)
			cost += share * math.Pow(length, s.R)
			floats.AddScaled(gradient, share*s.R*math.Pow(length, s.R-2), d)
			if share > 1e-3*tol {
				largest = max(largest, length)
			}
		}
	}
	// A mean errs by the tolerance times the range of what it averages, which may reach some 30 nats out.
	largest = max(largest, math.Pow(30/s.Lambda, 1/s.R))
	tc.Close(t, describe(s, "the mean cost", i), c.Cost[i], cost, 2*tol*math.Pow(largest, s.R))
	for a, slope := range gradient[:len(c.Gradient)/s.Targets.N] {
		steepest := s.R * math.Pow(largest, s.R-1)
		tc.Close(t, describe(s, "the mean gradient", i), c.Gradient[a*s.Targets.N+i], slope, 2*tol*steepest)
	}
}

func checkList(t *testing.T, rng *rand.Rand, s *method.Spec, lister method.Lister, c *method.Call) {
	if c.Rows.Len() < s.Targets.N || s.Targets.N*s.Sources.N > 3e6 {
		return
	}
	floors := slices.Clone(c.Sums)
	most := tc.Pick(rng, 0, 0, 20)
	floats.AddConst(-12*rng.Float64(), floors)
	entries, err := lister.List(t.Context(), c.Weights, floors, most)
	tc.Must(t, err)
	CheckList(t, s, c.Weights, floors, most, entries, someRows(rng, c.Rows, c.Sums))
}

// CheckList compares some rows of a list with plain loops.
func CheckList(t testing.TB, s *method.Spec, weights, floors []float64, most int, entries *method.Entries, rows []int) {
	t.Helper()
	for _, i := range rows {
		terms := exponents(s, weights, i)
		lo, hi := entries.Start[i], entries.Start[i+1]
		slack := 0.01 + 1e-14*math.Abs(floors[i])
		least := floors[i]
		for k, j := range entries.Source[lo:hi] {
			tc.Close(t, describe(s, "an entry", i), float64(entries.Excess[lo+k]), terms[j]-floors[i], slack)
			terms[j] = math.Inf(-1)
		}
		if most > 0 && hi > lo { // what was left out for want of room is no larger than what was kept
			least += float64(slices.Min(entries.Excess[lo:hi])) + slack
		}
		if top := slices.Max(terms); top > least {
			t.Fatalf("%s lacks a pair %g above its floor", describe(s, "the list", i), top-floors[i])
		}
	}
}

// CheckRows is CheckRow for each of some rows.
func CheckRows(t testing.TB, s *method.Spec, c *method.Call, rows method.Rows) {
	t.Helper()
	for _, run := range rows {
		for i := run.Lo; i < run.Hi; i++ {
			CheckRow(t, s, c, int(i))
		}
	}
}
