package main

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/cmd/internal/answer"
	"github.com/massdist/massdist/cmd/internal/standin"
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
	sampler *standin.Sampler
}

// openFiles checks all files, and passes their warnings on.
func (t *task) openFiles(ctx context.Context, paths []string) (s *fileSet, err error) {
	t.progress.show("reading %d files", len(paths))
	options := t.input
	options.PreferSparse = true
	options.MaxBytes = max(1, t.budget()/2) // of which the set keeps up to half
	s = &fileSet{sampler: standin.NewSampler(len(paths))}
	if s.set, err = load.Open(ctx, paths, &options); err != nil {
		return nil, err
	}
	var all box
	for i := range paths {
		d, err := s.set.Read(ctx, i)
		if err != nil {
			return nil, err
		}
		t.hold(d)
		s.samples = append(s.samples, d)
		s.points = append(s.points, d.Measure.Len())
		if len(paths) > 2 {
			all.grow(d)
			d.Rows = nil
		}
		if d.Measure, err = s.sampler.Add(d.Measure); err != nil {
			return nil, err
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

// describeAll tells how the files were read.
func (s *fileSet) describeAll(p *answer.Page, label func(i int) string) {
	var objects []answer.Report
	for i, d := range s.samples {
		lines, object := describeAs(label(i), d, s.points[i])
		p.Inputs = append(p.Inputs, lines...)
		objects = append(objects, object)
	}
	p.JSONOnly.Add("inputs", objects)
}

// box grows around the points that the defaults follow: those with weight, and all of an image's.
type box struct{ lo, hi []float64 }

func (b *box) grow(d *load.Data) {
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
