package main

import (
	"math"
	"math/rand/v2"

	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

// The paper's parameters.
const (
	lambda, eta       = 20.0, 1.0
	bandwidth, cutoff = 256, 8
)

var (
	kernelNames = []string{"gauss", "imq", "laplace", "energy"}
	kernels     = map[string]kernel.Kernel{
		"gauss":   kernel.Gauss{Scale: 0.5},
		"imq":     kernel.IMQ{Scale: 1},
		"laplace": kernel.Laplace{Scale: 0.5},
		"energy":  kernel.Energy{},
	}
)

// measures returns the job's two sides, the same in every process. For MMD they
// are normalised, as the energy kernel needs.
func (j job) measures() (mu, nu *measure.Measure) {
	mu, nu = j.cloud(1), j.cloud(2)
	if j.Kernel != "" {
		return mu.Normalized(), nu.Normalized()
	}
	return mu, nu
}

// cloud has weights uniform on (0, 1]. Its points are uniform in the unit cube,
// or in ten blobs there whose widths fall from 1e-1 to 1e-4.
func (j job) cloud(seed uint64) *measure.Measure {
	const blobs = 10
	layout, rng := rand.New(rand.NewPCG(0, 0)), rand.New(rand.NewPCG(seed, 0))
	var centres [blobs][3]float64
	var widths [blobs]float64
	for k := range blobs {
		centres[k] = [3]float64{layout.Float64(), layout.Float64(), layout.Float64()}
		widths[k] = 0.1 * math.Pow(1e-3, float64(k)/(blobs-1))
	}
	coords, weights := make([]float64, 0, j.N*j.Dim), make([]float64, j.N)
	for i := range weights {
		weights[i] = 1 - rng.Float64()
		k := rng.IntN(blobs)
		for a := range j.Dim {
			if j.Clustered {
				coords = append(coords, centres[k][a]+widths[k]*rng.NormFloat64())
			} else {
				coords = append(coords, rng.Float64())
			}
		}
	}
	m, err := measure.New(j.Dim, coords, weights)
	if err != nil {
		panic(err) // the points are valid by construction
	}
	return m
}
