package main

import (
	"encoding/json"
	"fmt"

	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
	"github.com/massdist/massdist/testdata"
)

// The problems' parameters, as in testdata/reference.py.
const (
	scale      = 0.5
	eta1, eta2 = 1, 2
)

var kernels = map[string]kernel.Kernel{
	"gauss":   kernel.Gauss{Scale: scale},
	"imq":     kernel.IMQ{Scale: scale},
	"laplace": kernel.Laplace{Scale: scale},
	"energy":  kernel.Energy{},
}

// A reference is two measures and the right answers for them.
type reference struct {
	mu, nu     *measure.Measure
	Dim        int
	Kernels    []kernelValues
	Transports []transportValues
}

type kernelValues struct {
	Kernel string
	Rows   []float64 // the sum over ν, at the first points of μ
	MMD2   float64   // between the normalised measures
}

type transportValues struct{ R, Lambda, Value, Transport, Mass float64 }

func (ref reference) problem(want transportValues) sinkhorn.Problem {
	return sinkhorn.Problem{Mu: ref.mu, Nu: ref.nu, R: want.R, Lambda: want.Lambda, Eta1: eta1, Eta2: eta2}
}

func loadReferences() (refs []reference, err error) {
	if err := json.Unmarshal([]byte(testdata.Reference), &refs); err != nil {
		return nil, fmt.Errorf("reading the reference values: %w", err)
	}
	for i := range refs {
		refs[i].mu, refs[i].nu = must(cloud(1200, refs[i].Dim, 1, 0)), must(cloud(1000, refs[i].Dim, 2, 0.125))
	}
	return refs, nil
}

// cloud repeats the function of that name in testdata/reference.py, bit for bit.
func cloud(n, dim int, state uint64, shift float64) (*measure.Measure, error) {
	draw := func() float64 {
		state = state*6364136223846793005 + 1442695040888963407
		return float64(state>>32) / (1 << 32)
	}
	coords, weights := make([]float64, n*dim), make([]float64, n)
	for i := range coords {
		coords[i] = draw() + shift
	}
	for i := range weights {
		weights[i] = draw() / 512
	}
	return measure.New(dim, coords, weights)
}

// must is for measures that are valid by construction.
func must(m *measure.Measure, err error) *measure.Measure {
	if err != nil {
		panic(err)
	}
	return m
}
