package simd

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// awkward lengths fall on both sides of every vector, step, batch and tile.
var awkward = []int{1, 2, 3, 7, 9, 23, 25, 47, 49, 127, 129, 385, 800}

func eachLevel(t *testing.T, test func(t *testing.T, rng *rand.Rand)) {
	for _, level := range Levels() {
		t.Run(level, func(t *testing.T) {
			defer Force(level)()
			test(t, rand.New(rand.NewPCG(1, 2)))
		})
	}
}

func uniform(rng *rand.Rand, n int, lo, hi float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = lo + (hi-lo)*rng.Float64()
	}
	return x
}

func near(t *testing.T, what string, got, want, tol float64) {
	t.Helper()
	if got != want && !(math.Abs(got-want) <= tol) {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func TestArrays(t *testing.T) {
	eachLevel(t, func(t *testing.T, rng *rand.Rand) {
		for _, n := range awkward {
			for _, size := range []float64{1e-9, 1, 700} {
				x, e, m, l := uniform(rng, n, -size, size), make([]float64, n), make([]float64, n), make([]float64, n)
				sum := Exp(e, x, 1, 0)
				Expm1(m, x, 1, 0)
				Log(l, e)
				var want float64
				for i := range x {
					near(t, "exp", e[i], math.Exp(x[i]), 6e-16*e[i])
					near(t, "expm1", m[i], math.Expm1(x[i]), 1e-15*math.Abs(m[i]))
					near(t, "log", l[i], math.Log(e[i]), 7e-16*math.Abs(l[i]))
					want += e[i]
				}
				near(t, "sum", sum, want, 1e-14*want)
				near(t, "max", Max(x), slices.Max(x), 0)
			}
		}
		edge := []float64{math.Inf(-1), -800, 800}
		Exp(edge, edge, 1, 0)
		if !slices.Equal(edge, []float64{0, 0, math.Inf(1)}) {
			t.Errorf("exp at the edges: %v", edge)
		}
		edge = []float64{0, -1}
		Log(edge, edge)
		if !math.IsInf(edge[0], -1) || !math.IsInf(edge[1], -1) {
			t.Errorf("log at the edges: %v", edge)
		}
	})
}

func TestProduct(t *testing.T) {
	eachLevel(t, func(t *testing.T, rng *rand.Rand) {
		const rows, cols = 7, 5
		table, src, dst := uniform(rng, rows*cols, 0, 1), uniform(rng, cols*Panel, 0, 1), make([]float64, rows*Panel)
		Product(dst, table, src)
		for at, got := range dst {
			var want float64
			for j := range cols {
				want += table[at/Panel*cols+j] * src[j*Panel+at%Panel]
			}
			near(t, "product", got, want, 1e-14)
		}
	})
}

// eachShape calls test with 11 rows, of which the first lies on a source.
func eachShape(rng *rand.Rand, test func(p *Pairs, rows []int32, spans []Span, w []float64)) {
	rows := []int32{0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12}
	for _, dim := range []int{1, 2, 3, 5} {
		for _, n := range awkward {
			p := &Pairs{X: &Points{dim, 13, uniform(rng, 13*dim, 0, 1)}, Y: &Points{dim, n, uniform(rng, n*dim, 0, 1)}}
			for a := range dim {
				p.X.Axis(a)[0] = p.Y.Axis(a)[0]
			}
			test(p, rows, []Span{{0, int32(n / 3), 1}, {int32(n / 3), int32(n), 1}}, uniform(rng, n, -1, 1))
		}
	}
}

func offset(p *Pairs, i int32, j int) (diff []float64, d float64) {
	for a := range p.X.Dim {
		diff = append(diff, p.X.Axis(a)[i]-p.Y.Axis(a)[j])
		d = math.Hypot(d, diff[a])
	}
	return diff, d
}

func TestSum(t *testing.T) {
	far := math.Inf(1)
	cases := []struct {
		k     Radial
		plain func(d float64) float64
	}{
		{Radial{Base: Gauss, Scale: 2, Rate: 3, Reach: far}, func(d float64) float64 { return 2 * math.Exp(-3*d*d) }},
		{Radial{Base: Decay, Scale: 1, Rate: 3, Reach: far}, func(d float64) float64 { return math.Exp(-3 * d) }},
		{Radial{Power: 1, Scale: -1, Reach: far}, func(d float64) float64 { return -d }},
		{Radial{Power: -3, Scale: 1, Shift: 2, Reach: far}, func(d float64) float64 { return math.Pow(d*d+2, -1.5) }},
		{Radial{Base: Poly, Scale: 1, Rate: 5, Offset: 1, Coefs: []float64{1, -2, 1}, Reach: 0.4},
			func(d float64) float64 { return math.Pow(max(0, 2-5*d), 2) }},
	}
	eachLevel(t, func(t *testing.T, rng *rand.Rand) {
		eachShape(rng, func(p *Pairs, rows []int32, spans []Span, w []float64) {
			for _, c := range cases {
				sums := slices.Clone(p.Sum(&c.k, rows, spans, w, false))
				moments := p.Sum(&c.k, rows, spans, w, true)
				for k, i := range rows {
					var sum, last float64
					for j := range w {
						diff, d := offset(p, i, j)
						sum += c.plain(d) * w[j]
						last += c.plain(d) * w[j] * diff[len(diff)-1]
					}
					near(t, fmt.Sprint("sum of ", c.k), sums[k], sum, 1e-12)
					near(t, fmt.Sprint("moment of ", c.k), moments[(k+1)*p.X.Dim-1], last, 1e-12)
				}
			}
		})
	})
}

func TestLogSum(t *testing.T) {
	eachLevel(t, func(t *testing.T, rng *rand.Rand) {
		eachShape(rng, func(p *Pairs, rows []int32, spans []Span, f []float64) {
			if len(f) > 2 {
				f[1] = math.Inf(-1)
			}
			for _, r := range []float64{1, 1.5, 2} {
				g := Gibbs{Lambda: 40, R: r, Tol: 1e-16}
				logs := slices.Clone(p.LogSum(g, rows, spans, f, false))
				means := p.LogSum(g, rows, spans, f, true)
				for k, i := range rows {
					var sum, cost, slope float64
					for j := range f {
						if diff, d := offset(p, i, j); d == 0 {
							sum += math.Exp(f[j])
						} else {
							term := math.Exp(f[j] - g.Lambda*math.Pow(d, r))
							sum, cost, slope = sum+term, cost+term*math.Pow(d, r), slope+term*r*math.Pow(d, r-2)*diff[0]
						}
					}
					row := means[k*(2+p.X.Dim):]
					near(t, "log-sum", logs[k], math.Log(sum), 1e-13)
					near(t, "log-sum with moments", row[0], math.Log(sum), 1e-13)
					near(t, "mean cost", row[1], cost/sum, 1e-13)
					near(t, "mean gradient", row[2], slope/sum, 1e-13)
				}
			}
		})
	})
}

func TestCellsReproducePolynomials(t *testing.T) {
	eachLevel(t, func(t *testing.T, rng *rand.Rand) {
		for dim := 1; dim <= 3; dim++ {
			for order := MinOrder; order <= MaxOrder; order++ {
				n := awkward[rng.IntN(len(awkward))]
				p, w := &Points{dim, n + 1, uniform(rng, (n+1)*dim, 2, 2.5)}, uniform(rng, n, -1, 1)
				cell := Cell{Corner: [3]float64{2, 2, 2}, Side: 0.5, Order: order, Lo: 1, Hi: n + 1}
				poly := func(axis int, x float64) float64 { return math.Pow(x-1.5-0.1*float64(axis), float64(order-1)) }
				values, weights := make([]float64, cell.Size(dim)), make([]float64, cell.Size(dim))
				out := make([]float64, n)
				for at := range values {
					values[at] = 1
					for a, rest := dim-1, at; a >= 0; a, rest = a-1, rest/order {
						values[at] *= poly(a, 2.25+0.25*Node(rest%order, order))
					}
				}
				cell.Condense(weights, p, w)
				cell.Expand(out, p, values)
				var overPoints, overNodes float64
				for i := range n {
					want := 1.0
					for a := range dim {
						want *= poly(a, p.Axis(a)[i+1])
					}
					near(t, "interpolant", out[i], want, 1e-13)
					overPoints += w[i] * want
				}
				for at, v := range values {
					overNodes += weights[at] * v
				}
				near(t, "condensed sum", overNodes, overPoints, 1e-12)
			}
		}
	})
}

func BenchmarkPairs(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 2))
	const n = 4096
	points, w := &Points{3, n, uniform(rng, 3*n, 0, 1)}, uniform(rng, n, 0, 1)
	p, rows, spans := &Pairs{X: points, Y: points}, make([]int32, 32), []Span{{0, n, 1}}
	sum := func(k Radial) func() {
		k.Reach, k.Tol = math.Inf(1), 1e-9
		return func() { p.Sum(&k, rows, spans, w, false) }
	}
	cell, nodes := Cell{Side: 1, Order: 9, Hi: n}, make([]float64, 729)
	for _, level := range Levels() {
		for _, c := range []struct {
			name  string
			items int
			run   func()
		}{
			{"gauss", 32 * n, sum(Radial{Base: Gauss, Rate: 20})},
			{"laplace", 32 * n, sum(Radial{Base: Decay, Rate: 20})},
			{"energy", 32 * n, sum(Radial{Power: 1})},
			{"near", 32 * n, sum(Radial{Base: Poly, Rate: 1, Coefs: w[:11]})},
			{"log", 32 * n, func() { p.LogSum(Gibbs{Lambda: 5, R: 2, Tol: 1e-8}, rows, spans, w, false) }},
			{"condense", n, func() { cell.Condense(nodes, points, w) }},
			{"expand", n, func() { cell.Expand(make([]float64, n), points, nodes) }},
		} {
			b.Run(level+"/"+c.name, func(b *testing.B) {
				defer Force(level)()
				for b.Loop() {
					c.run()
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*c.items), "ns/item")
			})
		}
	}
}
