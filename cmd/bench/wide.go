package main

import (
	"context"
	_ "embed"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

//go:embed wide.py
var numpyScript string

// blasScript prints the BLAS that NumPy has loaded, whatever it was built against.
const blasScript = `
import numpy, pathlib
maps = pathlib.Path("/proc/self/maps")
openblas = maps.exists() and "openblas" in maps.read_text()
print(numpy.__version__, "on", "OpenBLAS" if openblas else "another BLAS than OpenBLAS")`

func (b *bench) wideTable() {
	peak := b.run(job{Task: "peak"}).Value
	n := min(b.points, 5_000)
	if b.long {
		n = min(b.points, 10_000)
	}
	_, numpy := findPython(blasScript)
	b.table("Many dimensions", fmt.Sprintf("Gauss MMD of %s normal points a side, one side shifted by 0.05 on each "+
		"axis, at the scale √(2d). The error is relative, to massdist in double precision. The share of the peak "+
		"counts 2d operations for each unordered pair and nothing for the kernel, against a measured %s GFLOP/s of "+
		"multiply-adds in double precision and twice that in single. NumPy is %s.",
		count(n), digits(peak/1e9), numpy),
		"d", "permutations", "method", "time", "× massdist", "memory", "error", "share of the peak")
	for _, dim := range []int{50, 512} {
		exact := b.run(job{Task: "wide", N: n, Dim: dim, Method: fastsum.Direct})
		for _, permutations := range []int{0, 200} {
			j := job{Task: "wide", N: n, Dim: dim, Permutations: permutations}
			ours := b.run(j)
			row := func(method string, o outcome) {
				relative, share := nothing, nothing
				if o.Value != 0 && exact.Value != 0 && o.Seconds != exact.Seconds {
					relative = scientific(math.Abs(o.Value/exact.Value - 1))
				}
				if o.Seconds > 0 && peak > 0 && permutations == 0 {
					percent := 100 * 4 * float64(n) * float64(n) * float64(dim) / o.Seconds / peak
					if o.Single {
						percent /= 2
					}
					share = fmt.Sprintf("%.0f%%", percent)
				}
				b.row(dim, permutations, method, o.time(), ratio(o.Seconds, ours.Seconds), o.memory(), relative, share)
			}
			row("**massdist**", ours)
			if permutations == 0 {
				row("massdist, double", exact)
			}
			j.Task = "numpy"
			row("NumPy, double", b.run(j))
			j.Single = true
			row("NumPy, single", b.run(j))
		}
	}
}

// samples returns the job's two sides, and its kernel's scale.
func (j job) samples() (sides [2][]float64, scale float64) {
	rng := rand.New(rand.NewPCG(1, 0))
	for side := range sides {
		sides[side] = make([]float64, j.N*j.Dim)
		for k := range sides[side] {
			sides[side][k] = rng.NormFloat64() + 0.05*float64(side)
		}
	}
	return sides, math.Sqrt(2 * float64(j.Dim))
}

func timeWide(ctx context.Context, j job) (o outcome, err error) {
	sides, scale := j.samples()
	var both [2]*measure.Measure
	for side := range both {
		if both[side], err = measure.New(j.Dim, sides[side], nil); err != nil {
			return o, err
		}
	}
	k := kernel.Gauss{Scale: scale}
	settings := &discrepancy.Settings{Method: j.Method}
	var res *discrepancy.Result
	o, err = j.best(func() (err error) {
		if j.Permutations == 0 {
			res, err = discrepancy.MMD(ctx, both[0], both[1], k, settings)
			return err
		}
		test, err := discrepancy.PermutationTest(ctx, both[0], both[1], k, j.Permutations, 1, settings)
		if err == nil {
			res = &test.Result
		}
		return err
	})
	if err != nil {
		return o, err
	}
	// A result in single precision reports that as the tolerance of one pair.
	o.Single = res.Params.Tol > 1e-8
	o.Value = res.Squared
	return o, nil
}

func timeNumPy(ctx context.Context, j job) (o outcome, err error) {
	python, _ := findPython(blasScript)
	if python == "" {
		return outcome{Missing: notInstalled}, nil
	}
	sides, scale := j.samples()
	points := slices.Concat(sides[0], sides[1])
	o, err = runPython(ctx, python, numpyScript, points, j.N, j.Dim, scale, j.Permutations, j.Single)
	o.Single = j.Single
	return o, err
}
