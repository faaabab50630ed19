package near

import (
	"fmt"
	"math"
	"math/rand/v2"
	"syscall"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/internal/tree"
)

const benchPoints = 100_000

// A layout draws one point.
type layout struct {
	name string
	dim  int
	draw func(rng *rand.Rand) []float64
}

var layouts = []layout{
	{"cube", 3, func(rng *rand.Rand) []float64 { return tc.Uniform(rng, 3, 0, 1) }},
	{"square", 2, func(rng *rand.Rand) []float64 { return tc.Uniform(rng, 2, 0, 1) }},
	{"line", 1, func(rng *rand.Rand) []float64 { return tc.Uniform(rng, 1, 0, 1) }},
	{"surface", 3, func(rng *rand.Rand) []float64 {
		x := tc.Uniform(rng, 2, 0, 1)
		return append(x, 0.1*math.Sin(7*x[0])*math.Cos(5*x[1]))
	}},
	{"tails", 3, func(rng *rand.Rand) []float64 {
		width := 1 / math.Abs(rng.NormFloat64())
		return []float64{width * rng.NormFloat64(), width * rng.NormFloat64(), width * rng.NormFloat64()}
	}},
}

func (l layout) cloud(b *testing.B, seed uint64, n int) *tree.Tree {
	rng := rand.New(rand.NewPCG(seed, 0))
	var coords []float64
	for range n {
		coords = append(coords, l.draw(rng)...)
	}
	return newTree(b, l.dim, coords)
}

// reachFor returns a reach within which a point has so many others on average.
func reachFor(cloud *tree.Tree, neighbours int) float64 {
	const samples = 200
	for reach := 1e-6; ; reach *= 1.02 {
		count := -samples
		for k := range samples {
			x := cloud.At(int32((2*k + 1) * cloud.N / (2 * samples)))
			cloud.Near(&tree.Box{Min: x, Max: x}, reach, 0, func(id int32) {
				for j := cloud.Nodes[id].Lo; j < cloud.Nodes[id].Hi; j++ {
					if y := cloud.At(j); tc.Distance(x[:], y[:]) < reach {
						count++
					}
				}
			})
		}
		if count >= neighbours*samples {
			return reach
		}
		if 8*count < neighbours*samples {
			reach *= 1.5
		}
	}
}

// leastTime returns the least CPU time of one call, in nanoseconds, which other programs disturb less than the clock.
func leastTime(b *testing.B, call func()) float64 {
	now := func() float64 {
		var usage syscall.Rusage
		tc.Must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
		return float64(usage.Utime.Nano() + usage.Stime.Nano())
	}
	least := math.Inf(1)
	for b.Loop() {
		start := now()
		call()
		least = min(least, now()-start)
	}
	return least
}

// BenchmarkSum times a field's first sum, which also searches. A form's pairs are counted from both sides.
func BenchmarkSum(b *testing.B) {
	jobs := []struct {
		name, shape string
		tol         float64
		form, slope bool
	}{
		{name: "single", shape: "kink", tol: 1e-6},
		{name: "double", shape: "kink", tol: 1e-10},
		{name: "form", shape: "kink", tol: 1e-6, form: true},
		{name: "slope", shape: "inverse", tol: 1e-6, slope: true},
		{name: "log", shape: "log", tol: 1e-6},
	}
	for _, l := range layouts {
		b.Run(l.name, func(b *testing.B) {
			sources := l.cloud(b, 1, benchPoints)
			others := l.cloud(b, 2, benchPoints)
			w := tc.Uniform(rand.New(rand.NewPCG(3, 0)), sources.N, -1, 1)
			dst := make([]float64, 3*benchPoints)
			for _, neighbours := range []int{1, 100, 300, 600} {
				reach := reachFor(sources, neighbours)
				for _, job := range jobs {
					b.Run(fmt.Sprintf("%d/%s", neighbours, job.name), func(b *testing.B) {
						targets := others
						if job.form {
							targets = sources
						}
						tol := job.tol
						if job.slope {
							tol *= reach
						}
						rest := stretched(job.shape, reach, tol, job.slope)
						time := leastTime(b, func() {
							field := New(sources, targets, job.form)
							field.Add(0, rest)
							tc.Must(b, field.Sum(b.Context(), 1, dst, w))
						})
						b.ReportMetric(time/float64(neighbours*targets.N), "ns/pair")
					})
				}
			}
		})
	}
}

// BenchmarkFewTargets times a field that is made for one sum at a few targets.
func BenchmarkFewTargets(b *testing.B) {
	sources := layouts[0].cloud(b, 1, benchPoints)
	targets := layouts[0].cloud(b, 2, 300)
	rest := stretched("kink", reachFor(sources, 100), 1e-6, false)
	w := tc.Uniform(rand.New(rand.NewPCG(3, 0)), sources.N, -1, 1)
	dst := make([]float64, targets.N)
	time := leastTime(b, func() {
		field := New(sources, targets, false)
		field.Add(0, rest)
		tc.Must(b, field.Sum(b.Context(), 1, dst, w))
	})
	b.ReportMetric(time/float64(targets.N), "ns/target")
}

func BenchmarkNewRest(b *testing.B) {
	for _, shape := range []string{"kink", "inverse", "log"} {
		b.Run(shape, func(b *testing.B) {
			b.ReportMetric(leastTime(b, func() { stretched(shape, 0.03, 1e-6, false) }), "cpu-ns")
		})
	}
}
