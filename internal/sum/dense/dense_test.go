package dense

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/method"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/kernel"
)

// atEachLevel runs seeded problems, each at one of the CPU's vector levels.
func atEachLevel(t *testing.T, count int, test func(t *testing.T, rng *rand.Rand)) {
	tc.Each(t, count, func(t *testing.T, rng *rand.Rand) {
		defer simd.Force(tc.Pick(rng, simd.Levels()...))()
		test(t, rng)
	})
}

// clouds returns two of one shape, which may be far from the origin, and may be near twins.
func clouds(t testing.TB, rng *rand.Rand, n int) (x, y *tree.Tree) {
	dim, shape, shift := tc.Pick(rng, 4, 7, 30, 131), tc.Pick(rng, tc.Shapes...), tc.Pick(rng, 0, 0, 1e4)
	a := tc.Affine(tc.Coords(rng, shape, dim, n), 1, shift)
	b := tc.Affine(tc.Coords(rng, shape, dim, 1+rng.IntN(2*n)), 1, shift)
	if rng.IntN(3) == 0 {
		b = tc.Affine(a, 1, tc.Pick(rng, 0, 1e-9, 1e-4))
	}
	x, y, err := tree.Pair(t.Context(), 2, dim, a, b)
	tc.Must(t, err)
	return x, y
}

func point(t *tree.Tree, i int) []float64 {
	x := make([]float64, t.Dim)
	for a := range x {
		x[a] = t.Axis(a)[i]
	}
	return x
}

// distances returns all of them, a row for each target, and the largest.
func distances(targets, sources *tree.Tree) (rows [][]float64, diameter float64) {
	var others [][]float64
	for j := range sources.N {
		others = append(others, point(sources, j))
	}
	for i := range targets.N {
		x, row := point(targets, i), make([]float64, sources.N)
		for j, y := range others {
			row[j] = tc.Distance(x, y)
		}
		rows, diameter = append(rows, row), max(diameter, slices.Max(row))
	}
	return rows, diameter
}

func randomKernel(t testing.TB, rng *rand.Rand, lo, hi float64) (kernel.Kernel, radial.Kernel) {
	scale := tc.LogUniform(rng, lo, hi)
	k := tc.Pick[kernel.Kernel](rng, kernel.Gauss{Scale: scale}, kernel.IMQ{Scale: scale},
		kernel.Laplace{Scale: scale}, kernel.Energy{})
	mix, err := radial.From(k)
	tc.Must(t, err)
	return k, mix
}

func plainSum(k kernel.Kernel, row, w []float64) float64 {
	terms := make([]float64, len(w))
	for j := range w {
		terms[j] = w[j] * k.At(row[j])
	}
	return floats.SumCompensated(terms)
}

func plainForm(k kernel.Kernel, rows [][]float64, w []float64) float64 {
	terms := make([]float64, len(w))
	for i := range w {
		terms[i] = w[i] * plainSum(k, rows[i], w)
	}
	return floats.SumCompensated(terms)
}

var roomy = job.Options{Threads: 2, MaxMemory: 1 << 30}

func apply(t testing.TB, m method.Method, c *method.Call) {
	t.Helper()
	left, err := m.Apply(t.Context(), c)
	if err != nil || left != nil {
		t.Fatalf("the rows %v are left, with the error %v", left, err)
	}
}

func TestSumsAndFormsOfSeveralVectors(t *testing.T) {
	atEachLevel(t, 90, func(t *testing.T, rng *rand.Rand) {
		x, y := clouds(t, rng, tc.Pick(rng, 1, 97, 250))
		k, mix := randomKernel(t, rng, 1e-9, 100)
		form, vectors := rng.IntN(2) == 0, tc.Pick(rng, 1, 1, 3, 101)
		if form {
			x, vectors = y, min(vectors, 9)
		}
		rows, diameter := distances(x, y)
		c := &method.Call{Weights: tc.Uniform(rng, vectors*y.N, -1, 1)}
		c.Sums = make([]float64, vectors*x.N)
		if form {
			c.Sums = c.Sums[:vectors]
		}
		apply(t, New(&method.Spec{Sources: y, Targets: x, Kernel: mix, Form: form, Options: roomy}), c)
		for _, v := range []int{0, vectors - 1} {
			w := c.Weights[v*y.N:][:y.N]
			rounding := 4e-15 * mix.Max(0, diameter) * floats.Norm(w, 1)
			if form {
				tc.Close(t, fmt.Sprintf("the form of %#v", k), c.Sums[v], plainForm(k, rows, w),
					rounding*floats.Norm(w, 2))
				continue
			}
			for i, row := range rows {
				tc.Close(t, fmt.Sprintf("a sum of %#v", k), c.Sums[v*x.N+i], plainSum(k, row, w), rounding)
			}
		}
	})
}

func TestSlopes(t *testing.T) {
	atEachLevel(t, 60, func(t *testing.T, rng *rand.Rand) {
		x, y := clouds(t, rng, tc.Pick(rng, 1, 120))
		k, mix := randomKernel(t, rng, 1e-6, 100)
		rows, _ := distances(x, y)
		c := &method.Call{Weights: tc.Uniform(rng, y.N, -1, 1),
			Results: method.Results{Sums: make([]float64, x.N*x.Dim)}}
		apply(t, New(&method.Spec{Sources: y, Targets: x, Kernel: mix, Slope: true, Options: roomy}), c)
		s := cmp.Or(mix.Scale, 1)
		slope := map[string]func(d float64) float64{
			"gauss":   func(d float64) float64 { return -2 * d / s / s * k.At(d) },
			"laplace": func(d float64) float64 { return -k.At(d) / s },
			"imq":     func(d float64) float64 { return -d * math.Pow(k.At(d), 3) },
			"energy":  func(float64) float64 { return -1 },
		}[mix.Name]
		for i, row := range rows {
			a, want := rng.IntN(x.Dim), 0.0
			for j, d := range row {
				if d > 0 {
					want += c.Weights[j] * slope(d) * (x.Axis(a)[i] - y.Axis(a)[j]) / d
				}
			}
			tc.Close(t, fmt.Sprintf("a slope of %#v", k), c.Sums[a*x.N+i], want,
				1e-13*mix.Max(0, 1)/s*floats.Norm(c.Weights, 1))
		}
	})
}

func TestSinglePrecisionKnowsItsError(t *testing.T) {
	atEachLevel(t, 120, func(t *testing.T, rng *rand.Rand) {
		dim, n, shape := tc.Pick(rng, 4, 16, 64, 300), tc.Pick(rng, 500, 1500), tc.Pick(rng, tc.Shapes...)
		a := tc.Coords(rng, shape, dim, n)
		b := tc.Affine(tc.Coords(rng, shape, dim, n), 1, tc.Pick(rng, 0, 0, 1e-3, 0.1, 3))
		switch rng.IntN(5) {
		case 0:
			b = tc.Affine(a, 1, tc.LogUniform(rng, 1e-7, 1e-1))
		case 1: // few distances, which could all round one way
			for i := range a {
				a[i], b[i] = math.Floor(rng.Float64()+0.1), math.Floor(rng.Float64()+0.15)
			}
		}
		pool, err := tree.New(t.Context(), 2, dim, a, b)
		tc.Must(t, err)
		weights, w := tc.Uniform(rng, n, tc.Pick(rng, 0.0, 1), 1), make([]float64, pool.N)
		if rng.IntN(6) == 0 {
			weights[0] = float64(n)
		}
		pool.GatherSigned(1, w, weights, weights, 1)
		k, mix := randomKernel(t, rng, 0.02, 100)
		exact := &method.Call{Weights: w, Results: method.Results{Sums: make([]float64, 1)}}
		apply(t, New(&method.Spec{Sources: pool, Targets: pool, Kernel: mix, Form: true, Options: roomy}), exact)
		single, err := NewSingle(t.Context(), 2, &pool.Points, mix, 1000*math.Sqrt(float64(dim)))
		tc.Must(t, err)
		got, estimate, err := single.Form(t.Context(), w, 0.5)
		tc.Must(t, err)
		tc.Close(t, fmt.Sprintf("the form of %#v on %s points in %d dimensions", k, shape, dim), got, exact.Sums[0],
			estimate)
		if exact.Sums[0] > 1e-3*mix.Max(0, 1000)*math.Pow(floats.Norm(w, 1), 2) && !(estimate < 1e-3*got) {
			t.Errorf("the error %g of %g is needlessly large", estimate, got)
		}
	})
}

func TestLabelledForms(t *testing.T) {
	atEachLevel(t, 30, func(t *testing.T, rng *rand.Rand) {
		x, _ := clouds(t, rng, tc.Pick(rng, 5, 96, 333))
		k, mix := randomKernel(t, rng, 0.3, 10)
		rows, diameter := distances(x, x)
		single, err := NewSingle(t.Context(), 2, &x.Points, mix, diameter+1)
		tc.Must(t, err)
		labellings, weights := make([][]uint32, 7), [2]float64{-2e50, 3e50}
		for d := range labellings {
			for range (x.N + 31) / 32 {
				labellings[d] = append(labellings[d], rng.Uint32())
			}
		}
		forms, err := single.LabelledForms(t.Context(), labellings, weights)
		tc.Must(t, err)
		for d, labelling := range labellings {
			w := make([]float64, x.N)
			for i := range w {
				w[i] = weights[labelling[i/32]>>(i%32)&1]
			}
			tc.Close(t, "a labelling's form", forms[d], plainForm(k, rows, w),
				1e-6*mix.Max(0, diameter)*floats.Norm(w, 1)*floats.Norm(w, 2))
		}
	})
}

// plainLog returns a row's log-sum, and its terms over their sum.
func plainLog(s *method.Spec, row, f []float64) (float64, []float64) {
	terms := make([]float64, len(f))
	for j, d := range row {
		terms[j] = f[j] - s.Lambda*math.Pow(d, s.R)
	}
	sum := floats.LogSumExp(terms)
	for j := range terms {
		terms[j] = math.Exp(terms[j] - sum)
	}
	return sum, terms
}

func logWeights(rng *rand.Rand, n int, spread float64) []float64 {
	f := tc.Uniform(rng, n, -spread, spread)
	for j := 1; j < n; j++ {
		if rng.IntN(20) == 0 || n > 200 && j < 195 && j > 90 {
			f[j] = math.Inf(-1)
		}
	}
	return f
}

func TestLogSumsAndTheirMeans(t *testing.T) {
	atEachLevel(t, 90, func(t *testing.T, rng *rand.Rand) {
		x, y := clouds(t, rng, tc.Pick(rng, 1, 150))
		s := &method.Spec{Sources: y, Targets: x, Lambda: tc.LogUniform(rng, 1e-2, 1e5),
			R: tc.Pick(rng, 1, 2, 2, 1.5, 3), Options: roomy}
		c := &method.Call{Weights: logWeights(rng, y.N, tc.Pick(rng, 1.0, 1000)), Tol: tc.Pick(rng, 1e-2, 1e-6, 1e-12),
			Rows: method.All(x)}
		if x.N > 9 && rng.IntN(3) == 0 {
			c.Rows = method.Rows{}.Add(1, 3).Add(7, int32(x.N))
		}
		c.Sums = make([]float64, x.N)
		if rng.IntN(2) == 0 {
			c.Cost, c.Gradient = make([]float64, x.N), make([]float64, x.N*x.Dim)
		}
		apply(t, New(s), c)
		rows, _ := distances(x, y)
		for _, run := range c.Rows {
			for i := int(run.Lo); i < int(run.Hi); i++ {
				want, terms := plainLog(s, rows[i], c.Weights)
				tol := c.Tol + 2e-14*(1000+math.Abs(want))
				tc.Close(t, "a log-sum", c.Sums[i], want, tol)
				if c.Cost == nil {
					continue
				}
				var cost, slope, steepness float64
				a := rng.IntN(x.Dim)
				for j, d := range rows[i] {
					cost += terms[j] * math.Pow(d, s.R)
					if d > 0 {
						slope += terms[j] * s.R * math.Pow(d, s.R-2) * (x.Axis(a)[i] - y.Axis(a)[j])
						steepness += terms[j] * s.R * math.Pow(d, s.R-1)
					}
				}
				tc.Close(t, "the mean cost", c.Cost[i], cost, 2*tol*cost+1e-30)
				tc.Close(t, "the mean gradient", c.Gradient[a*x.N+i], slope, 2*tol*steepness+1e-30)
			}
		}
		if c.Rows.Len() < x.N && c.Sums[0] != 0 {
			t.Error("a row was written that was not asked for")
		}
	})
}

func BenchmarkPairs(b *testing.B) {
	const n = 4000
	for _, level := range simd.Levels()[min(1, len(simd.Levels())-1):] {
		for _, dim := range []int{4, 32, 512} {
			rng := rand.New(rand.NewPCG(1, 1))
			x, err := tree.New(b.Context(), 1, dim, tc.Coords(rng, "uniform", dim, n), nil)
			tc.Must(b, err)
			w, gauss := tc.Uniform(rng, n, -1, 1), radial.Gauss(math.Sqrt(float64(dim)))
			o := job.Options{Threads: 1, MaxMemory: 1 << 30}
			run := func(name string, pairs float64, prepare func() func()) {
				b.Run(fmt.Sprintf("%s/d=%d/%s", level, dim, name), func(b *testing.B) {
					defer simd.Force(level)()
					sum := prepare()
					sum()
					sum()
					for b.Loop() {
						sum()
					}
					b.ReportMetric(float64(b.Elapsed())/float64(b.N)/pairs, "ns/pair")
				})
			}
			of := func(s method.Spec, tol float64) func() func() {
				return func() func() {
					s.Sources, s.Targets, s.Options = x, x, o
					m := New(&s)
					c := &method.Call{Weights: w, Tol: tol, Rows: method.All(x),
						Results: method.Results{Sums: make([]float64, n)}}
					return func() { apply(b, m, c) }
				}
			}
			run("gauss", n*n, of(method.Spec{Kernel: gauss}, 0))
			energy, _ := radial.From(kernel.Energy{})
			run("energy", n*n, of(method.Spec{Kernel: energy}, 0))
			run("log", n*n, of(method.Spec{Lambda: 1, R: 2}, keptTol/2))
			run("kept", n*n, of(method.Spec{Lambda: 1, R: 2}, keptTol))
			single := func() *Single {
				s, err := NewSingle(b.Context(), 1, &x.Points, gauss, 1)
				tc.Must(b, err)
				return s
			}
			run("single", n*n/2, func() func() {
				s := single()
				return func() { _, _, _ = s.Form(b.Context(), w, 1e-3) }
			})
			run("1000 labellings", n*n/2, func() func() {
				s, labellings := single(), make([][]uint32, 1000)
				for d := range 1000 * n / 32 {
					labellings[d%1000] = append(labellings[d%1000], rng.Uint32())
				}
				return func() { _, _ = s.LabelledForms(b.Context(), labellings, [2]float64{-1, 1}) }
			})
		}
	}
}
