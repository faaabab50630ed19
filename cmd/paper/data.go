package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"

	"github.com/massdist/massdist/load"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

type pair struct{ mu, nu *measure.Measure }

// problem is the paper's usual setting.
func (p pair) problem() sinkhorn.Problem {
	return sinkhorn.Problem{Mu: p.mu, Nu: p.nu, R: 2, Lambda: 20, Eta1: 1, Eta2: 1}
}

func (p pair) normalized() pair { return pair{p.mu.Normalized(), p.nu.Normalized()} }

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 2024)) }

// generated takes a measure that is valid by construction.
func generated(m *measure.Measure, err error) *measure.Measure {
	if err != nil {
		panic(err)
	}
	return m
}

func draws(n int, next func() float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = next()
	}
	return x
}

// weighted returns the paper's synthetic data: points and weights uniform on [0, 1].
func weighted(rng *rand.Rand, dim, n int) pair {
	one := func() *measure.Measure {
		return generated(measure.New(dim, draws(dim*n, rng.Float64), draws(n, rng.Float64)))
	}
	return pair{one(), one()}
}

// samples returns two empirical measures of the uniform distribution on [0, 1].
func samples(rng *rand.Rand, n int) pair {
	one := func() *measure.Measure { return generated(measure.New(1, draws(n, rng.Float64), nil)) }
	return pair{one(), one()}
}

// generatedImages returns a smooth pair, a noisy pair, and a pair of discs on black.
func generatedImages(side int) (pairs []pair) {
	rng := seeded(side)
	for _, grey := range []func(distance float64) float64{
		func(d float64) float64 { return math.Exp(-8 * d * d) },
		func(float64) float64 { return rng.Float64() },
		func(d float64) float64 { return min(1, math.Floor(0.25/d)) },
	} {
		one := func() *measure.Measure {
			x, y := 0.2+0.6*rng.Float64(), 0.2+0.6*rng.Float64()
			pixels := make([]float64, side*side)
			for i := range pixels {
				pixels[i] = grey(math.Hypot(float64(i%side)/float64(side)-x, float64(i/side)/float64(side)-y))
			}
			return generated(measure.FromPixels(side, side, pixels))
		}
		pairs = append(pairs, pair{one(), one()})
	}
	return pairs
}

// dotmarkImages returns the first two images of each class, with grey levels scaled to [0, 1].
func dotmarkImages(folder string, side int) (pairs []pair, err error) {
	classes, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	options := &load.Options{As: load.Image, Normalize: load.NormMax}
	for _, class := range classes {
		prefix := filepath.Join(folder, class.Name(), fmt.Sprintf("data%d_", side))
		if _, err := os.Stat(prefix + "1001.csv"); err != nil {
			continue // not a class
		}
		a, b, err := load.Pair(prefix+"1001.csv", prefix+"1002.csv", options, options)
		if err != nil {
			return nil, err
		}
		pairs = append(pairs, pair{a.Measure, b.Measure})
	}
	if pairs == nil {
		return nil, fmt.Errorf("%s has no images such as ClassicImages/data%d_1001.csv", folder, side)
	}
	return pairs, nil
}
