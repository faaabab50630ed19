// Command consumer is a stranger's program, which scripts/check-installed builds in a module of its own.
// It runs UOT and MMD through NFFT3, holds them against direct sums, and leaves its points in a.csv and
// b.csv for the command. Then it takes an exact answer and one without mass from the same call.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

func main() {
	ctx := context.Background()
	rng := rand.New(rand.NewPCG(1, 1))
	mu, nu := square(rng, "a.csv", 0), square(rng, "b.csv", 0.2)

	compare("transport", func(method fastsum.Method) (float64, fastsum.Params) {
		problem := massdist.Problem{Lambda: 20, Eta: 1}
		res, err := massdist.Transport(ctx, mu, nu, problem, &massdist.Settings{Method: method})
		check(err)
		return res.Transport, res.Params
	})
	compare("mmd2", func(method fastsum.Method) (float64, fastsum.Params) {
		test := massdist.Test{Kernel: kernel.Gauss{Scale: 0.5}}
		res, err := massdist.MMD(ctx, mu, nu, test, &massdist.Settings{Method: method})
		check(err)
		return res.Squared, res.Params
	})

	// All the mass goes to one point, at the mean of the squared distances from it.
	origin, err := measure.New(2, []float64{0, 0}, nil)
	check(err)
	var meanSquare float64
	for _, x := range mu.Coords() {
		meanSquare += x * x / float64(mu.Len())
	}
	expect(ctx, "exact", mu, origin, massdist.Problem{Exact: true, Balanced: true}, meanSquare)
	expect(ctx, "no-mass", mu, nil, massdist.Problem{Eta: 3}, 3*mu.Mass())
}

func expect(ctx context.Context, name string, a, b *measure.Measure, p massdist.Problem, want float64) {
	res, err := massdist.Transport(ctx, a, b, p, nil)
	check(err)
	if agree := math.Abs(res.Value/want-1) < 1e-9; !agree {
		log.Fatalf("the %s value is %g, not %g", name, res.Value, want)
	}
	fmt.Println(name, res.Value)
}

func compare(name string, compute func(fastsum.Method) (float64, fastsum.Params)) {
	fast, params := compute(fastsum.NFFT)
	direct, _ := compute(fastsum.Direct)
	if agree := math.Abs(fast/direct-1) < 1e-5; !agree || params.Patches == 0 {
		log.Fatalf("%s is %g by %d Fourier sums, and %g by direct ones", name, fast, params.Patches, direct)
	}
	fmt.Println(name, fast)
}

// square returns random points in a shifted unit square, and saves them.
func square(rng *rand.Rand, file string, shift float64) *measure.Measure {
	var coords []float64
	table := []byte("x,y\n")
	for range 5000 {
		x, y := rng.Float64()+shift, rng.Float64()
		coords = append(coords, x, y)
		table = fmt.Appendf(table, "%v,%v\n", x, y)
	}
	check(os.WriteFile(file, table, 0o644))
	m, err := measure.New(2, coords, nil)
	check(err)
	return m
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
