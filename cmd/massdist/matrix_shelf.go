package main

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/load"
	"github.com/massdist/massdist/measure"
)

// shelf is a pairwise.Source of files that need not fit in memory together.
type shelf struct {
	set *load.Set
	// samples stand in for the files where defaults are set and masses are evened out.
	// Each has its file's mass, and together they span the longest side of the files' box.
	samples []*load.Data
	points  []int // of each file
}

// The samples have about sampleNumbers coordinates (2 MiB) in all, unless that leaves a file fewer than fewestSampled points.
const sampleNumbers, fewestSampled = 1 << 18, 8

// openShelf checks all files, and passes their warnings on.
func (t *task) openShelf(ctx context.Context, paths []string) (s *shelf, err error) {
	t.progress.show("reading %d files", len(paths))
	options := t.input
	options.MaxBytes = max(1, t.budget()/2) // of which the set keeps up to half
	s = &shelf{}
	if s.set, err = load.Open(ctx, paths, &options); err != nil {
		return nil, err
	}
	var all box
	rng := rand.New(rand.NewPCG(1, 3))
	for i := range paths {
		d, err := s.set.Read(ctx, i)
		if err != nil {
			return nil, err
		}
		t.hold(d)
		s.samples, s.points = append(s.samples, d), append(s.points, d.Measure.Len())
		if len(paths) > 2 { // two files keep the defaults that uot and mmd give them
			all.add(d)
			if d.Measure, err = sample(d.Measure, max(fewestSampled, sampleNumbers/d.Measure.Dim()/len(paths)), rng); err != nil {
				return nil, err
			}
			d.Rows = nil
		}
	}
	if len(paths) > 2 {
		t.held = min(t.held, options.MaxBytes/2)
		s.samples[0].Measure, err = all.span(s.samples[0].Measure)
	}
	return s, err
}

// Len returns the number of files.
func (s *shelf) Len() int { return s.set.Len() }

// Measure returns file i, with the mass that its sample has been given.
func (s *shelf) Measure(ctx context.Context, i int) (*measure.Measure, error) {
	d, err := s.set.Read(ctx, i)
	if err != nil {
		return nil, err
	}
	if evened := s.samples[i]; evened.Divisor != d.Divisor {
		return d.Measure.WithWeights(scaled(d.Measure.Weights(), evened.Measure.Mass()/d.Measure.Mass()))
	}
	return d.Measure, nil
}

// afterFirst is a shelf without its first file.
type afterFirst struct{ all *shelf }

func (a afterFirst) Len() int { return a.all.Len() - 1 }

func (a afterFirst) Measure(ctx context.Context, i int) (*measure.Measure, error) {
	return a.all.Measure(ctx, i+1)
}

// pooled returns the samples' points as two measures, for their median distance.
func (s *shelf) pooled() (first, rest *measure.Measure, err error) {
	if first = s.samples[0].Measure; len(s.samples) == 2 {
		return first, s.samples[1].Measure, nil
	}
	var coords []float64
	for _, d := range s.samples[1:] {
		coords = append(coords, d.Measure.Coords()...)
	}
	if rest, err = measure.New(first.Dim(), coords, nil); err != nil {
		return nil, nil, err
	}
	first, err = measure.New(first.Dim(), first.Coords()[:(first.Len()-2)*first.Dim()], nil) // without the box's ends
	return first, rest, err
}

// describeAll tells how the files were read.
func (s *shelf) describeAll(p *page, label func(i int) string) {
	var objects []report
	for i, d := range s.samples {
		lines, object := describeAs(label(i), d, s.points[i])
		p.inputs, objects = append(p.inputs, lines...), append(objects, object)
	}
	p.jsonOnly.add("inputs", objects)
}

func numbered(i int) string { return strconv.Itoa(i + 1) }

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
		coords, weights = append(coords, m.Point(i)...), append(weights, m.Weights()[i])
	}
	drawn := floats.SumCompensated(weights)
	for k := range weights {
		weights[k] = weights[k] / drawn * m.Mass()
	}
	return measure.New(m.Dim(), coords, weights)
}

// box grows around the points that the defaults follow: those with weight, and all of an image's.
type box struct{ lo, hi []float64 }

func (b *box) add(d *load.Data) {
	m := d.Measure
	if b.lo == nil {
		b.lo, b.hi = slices.Repeat([]float64{math.Inf(1)}, m.Dim()), slices.Repeat([]float64{math.Inf(-1)}, m.Dim())
	}
	for i, w := range m.Weights() {
		if w > 0 || d.As == load.Image {
			for a, x := range m.Point(i) {
				b.lo[a], b.hi[a] = min(b.lo[a], x), max(b.hi[a], x)
			}
		}
	}
}

// span returns m with two more points, too light to change its mass, at the ends of the box's longest side.
func (b *box) span(m *measure.Measure) (*measure.Measure, error) {
	axis := floats.MaxIdx(floats.SubTo(make([]float64, m.Dim()), b.hi, b.lo))
	coords, light := slices.Concat(m.Coords(), m.Point(0), m.Point(0)), max(0x1p-60*m.Mass(), math.SmallestNonzeroFloat64)
	coords[m.Len()*m.Dim()+axis], coords[(m.Len()+1)*m.Dim()+axis] = b.lo[axis], b.hi[axis]
	return measure.New(m.Dim(), coords, append(slices.Clone(m.Weights()), light, light))
}
