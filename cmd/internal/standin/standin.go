// Package standin draws small samples of many measures, which stand in for them where a default is set.
package standin

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

const (
	sampleNumbers = 1 << 18 // the coordinates in all the samples, which then take 2 MiB
	fewestSampled = 8       // the points of one file, however many files there are
)

// Sampler takes the measures one at a time, so that they need not be in memory together.
type Sampler struct {
	count   int
	rng     *rand.Rand
	samples []*measure.Measure
}

// NewSampler returns one for so many measures.
func NewSampler(count int) *Sampler { return &Sampler{count: count, rng: rand.New(rand.NewPCG(1, 3))} }

// Add returns the sample of the next measure. Two measures stay whole, and so get the defaults of a single comparison.
func (s *Sampler) Add(m *measure.Measure) (_ *measure.Measure, err error) {
	if s.count > 2 {
		if m, err = sample(m, max(fewestSampled, sampleNumbers/m.Dim()/s.count), s.rng); err != nil {
			return nil, err
		}
	}
	s.samples = append(s.samples, m)
	return m, nil
}

// WithScale returns a test's kernel. If that lacks a scale, it gets the median distance among all the samples' points.
func (s *Sampler) WithScale(test massdist.Test) (_ kernel.Kernel, err error) {
	first, rest := s.samples[0], s.samples[1]
	if s.count > 2 {
		var coords []float64
		for _, m := range s.samples[1:] {
			coords = append(coords, m.Coords()...)
		}
		if rest, err = measure.New(first.Dim(), coords, nil); err != nil {
			return nil, err
		}
	}
	test, err = test.WithDefaults(first, rest)
	return test.Kernel, err
}

// sample returns at most so many of the points that have weight, with the mass of all.
// One comes from each of as many equal runs of them.
func sample(m *measure.Measure, size int, rng *rand.Rand) (*measure.Measure, error) {
	var support []int
	for i, w := range m.Weights() {
		if w > 0 {
			support = append(support, i)
		}
	}
	size = min(size, len(support))
	var coords, weights []float64
	for k := range size {
		run := support[k*len(support)/size : (k+1)*len(support)/size]
		i := run[rng.IntN(len(run))]
		coords = append(coords, m.Point(i)...)
		weights = append(weights, m.Weights()[i])
	}
	drawn := floats.SumCompensated(weights)
	for k := range weights {
		weights[k] = weights[k] / drawn * m.Mass()
	}
	return measure.New(m.Dim(), coords, weights)
}
