// Command consumer is a stranger's program, which scripts/check-installed builds
// in a module of its own. It runs UOT and MMD through NFFT3, holds them against
// direct sums, and leaves its points in a.csv and b.csv for the command.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

func main() {
	ctx := context.Background()
	rng := rand.New(rand.NewPCG(1, 1))
	mu, nu := square(rng, "a.csv", 0), square(rng, "b.csv", 0.2)

	compare("transport", func(method fastsum.Method) (float64, fastsum.Params) {
		problem := sinkhorn.Problem{Mu: mu, Nu: nu, R: 2, Lambda: 20, Eta1: 1, Eta2: 1}
		res, err := sinkhorn.Solve(ctx, problem, &sinkhorn.Settings{Method: method})
		check(err)
		return res.Transport, res.Params
	})
	compare("mmd2", func(method fastsum.Method) (float64, fastsum.Params) {
		res, err := discrepancy.MMD(ctx, mu, nu, kernel.Gauss{Scale: 0.5}, &discrepancy.Settings{Method: method})
		check(err)
		return res.Squared, res.Params
	})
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
