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

// fileSet is a pairwise.Source of files that need not fit in memory together.
type fileSet struct {
	set *load.Set
	// samples stand in for the files where defaults are set and masses are evened out.
	// Each has its file's mass, and together they span the longest side of the files' box.
	samples []*load.Data
	points  []int // of each file
}

const (
	sampleNumbers = 1 << 18 // the coordinates in all the samples, which then take 2 MiB
	fewestSampled = 8       // the points of one file, however many files there are
)

// openFiles checks all files, and passes their warnings on.
func (t *task) openFiles(ctx context.Context, paths []string) (s *fileSet, err error) {
	t.progress.show("reading %d files", len(paths))
	options := t.input
	options.PreferSparse = true
	options.MaxBytes = max(1, t.budget()/2) // of which the set keeps up to half
	s = &fileSet{}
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
		s.samples = append(s.samples, d)
		s.points = append(s.points, d.Measure.Len())
		if len(paths) > 2 { // two files keep the defaults that uot and mmd give them
			all.add(d)
			size := max(fewestSampled, sampleNumbers/d.Measure.Dim()/len(paths))
			if d.Measure, err = sample(d.Measure, size, rng); err != nil {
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
func (s *fileSet) Len() int { return s.set.Len() }

// Measure returns file i, with the mass that its sample has been given.
func (s *fileSet) Measure(ctx context.Context, i int) (*measure.Measure, error) {
	d, err := s.set.Read(ctx, i)
	if err != nil {
		return nil, err
	}
	if evened := s.samples[i]; evened.Divisor != d.Divisor {
		return d.Measure.WithWeights(scaled(d.Measure.Weights(), evened.Measure.Mass()/d.Measure.Mass()))
	}
	return d.Measure, nil
}

// afterFirst is a fileSet without its first file.
type afterFirst struct{ all *fileSet }

func (a afterFirst) Len() int { return a.all.Len() - 1 }

func (a afterFirst) Measure(ctx context.Context, i int) (*measure.Measure, error) {
	return a.all.Measure(ctx, i+1)
}

// pooled returns the samples' points as two measures, for their median distance.
func (s *fileSet) pooled() (first, rest *measure.Measure, err error) {
	first = s.samples[0].Measure
	if len(s.samples) == 2 {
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
func (s *fileSet) describeAll(p *page, label func(i int) string) {
	var objects []report
	for i, d := range s.samples {
		lines, object := describeAs(label(i), d, s.points[i])
		p.inputs = append(p.inputs, lines...)
		objects = append(objects, object)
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
		coords = append(coords, m.Point(i)...)
		weights = append(weights, m.Weights()[i])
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
		b.lo = slices.Repeat([]float64{math.Inf(1)}, m.Dim())
		b.hi = slices.Repeat([]float64{math.Inf(-1)}, m.Dim())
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
	low, high := slices.Clone(m.Point(0)), slices.Clone(m.Point(0))
	low[axis], high[axis] = b.lo[axis], b.hi[axis]
	coords := slices.Concat(m.Coords(), low, high)
	light := max(0x1p-60*m.Mass(), math.SmallestNonzeroFloat64)
	return measure.New(m.Dim(), coords, append(slices.Clone(m.Weights()), light, light))
}
