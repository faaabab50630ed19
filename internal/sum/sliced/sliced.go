// Package sliced estimates quadratic forms in any dimension in linear time.
//
// A radial kernel is the mean, over all directions, of a kernel on the line
// (Hertrich, "Fast kernel summation in high dimensions via slicing and Fourier
// transforms", 2024). So a form is the mean of forms of the projected points.
package sliced

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/sum/dense"
	"github.com/massdist/massdist/internal/sum/dense/tile"
)

// Spec is what to slice.
type Spec struct {
	Kernel   radial.Kernel
	Dim      int          // at least 2
	Sets     [2][]float64 // row-major points, which are numbered through both sets
	Diameter float64      // bounds every distance
	Slices   int          // at least 2
	Seed     uint64       // of the directions
	Options  job.Options
}

// Slicer holds fixed directions through the points.
type Slicer struct {
	// Slices is the number of directions. Past twice the dimension, the spec's is rounded up to a multiple of it.
	Slices int

	dim, n  int
	sets    [2][]float64
	centre  []float64
	seed    uint64
	threads int
	lines   []*line   // one for each worker
	places  []float64 // of all points, on each slice of a group
}

// New checks the memory budget, and takes the room for the projections.
func New(spec Spec) (*Slicer, error) {
	dim, first := spec.Dim, spec.Sets[0]
	s := &Slicer{
		Slices: spec.Slices, dim: dim, n: (len(first) + len(spec.Sets[1])) / dim,
		sets: spec.Sets, seed: spec.Seed, threads: spec.Options.Threads,
	}
	if s.wholeFrames() {
		s.Slices += (dim - spec.Slices%dim) % dim
	}
	prof, err := newProfile(spec.Kernel, dim)
	if err != nil {
		return nil, err
	}
	workers, circles, err := book(spec.Options, &prof, spec.Diameter, need.Sliced(dim, s.n, spec.Slices).Arrays, s.n)
	if err != nil {
		return nil, err
	}
	s.centre = dense.Centre(dim, len(first)/dim, func(i, a int) float64 { return first[i*dim+a] })
	s.places = memory.Floats(s.n * tile.MostAxes())
	for range workers {
		s.lines = append(s.lines, &line{profile: prof, circles: map[float64]*circle{}, allowance: circles})
	}
	return s, nil
}

// Close frees NFFT3's plans. Later calls make them again.
func (s *Slicer) Close() {
	for _, l := range s.lines {
		l.close()
	}
}

// wholeFrames reports whether there are enough frames for their spread to give the error.
func (s *Slicer) wholeFrames() bool { return s.Slices > 2*s.dim }

// frames draws directions in random orthogonal frames. Over a whole frame
// squared projections add up to the squared distance, which removes most of the variance.
type frames struct {
	rng   *rand.Rand
	dim   int
	frame [][]float64
}

// next returns a unit vector that is orthogonal to the earlier ones of its frame.
func (f *frames) next() []float64 {
	if len(f.frame) == f.dim {
		f.frame = nil
	}
	direction := make([]float64, f.dim)
	for a := range direction {
		direction[a] = f.rng.NormFloat64()
	}
	for _, other := range f.frame {
		floats.AddScaled(direction, -floats.Dot(direction, other), other)
	}
	floats.Scale(1/floats.Norm(direction, 2), direction)
	f.frame = append(f.frame, direction)
	return direction
}

// each visits all slices, a group at a time, and calls done with the size of each group after it.
// A visit gets its slice's index in the group, and the points' places on the slice, which it may overwrite.
func (s *Slicer) each(
	ctx context.Context, visit func(l *line, k int, places []float64) error, done func(count int),
) error {
	draw := frames{rng: rand.New(rand.NewPCG(s.seed, 2)), dim: s.dim}
	for first := 0; first < s.Slices; first += tile.MostAxes() {
		directions := make([][]float64, min(tile.MostAxes(), s.Slices-first))
		for k := range directions {
			directions[k] = draw.next()
		}
		if err := s.project(ctx, directions); err != nil {
			return err
		}
		err := par.For(ctx, len(s.lines), len(directions), func(worker, k int) error {
			return visit(s.lines[worker], k, s.places[k*s.n:][:s.n])
		})
		if err != nil {
			return err
		}
		done(len(directions))
	}
	return nil
}

// project sets the places of all points along a group of directions.
func (s *Slicer) project(ctx context.Context, directions [][]float64) error {
	const piece = 1024 // points in one task
	axes := tile.NewAxes(s.centre, directions)
	places := s.places
	for _, set := range s.sets {
		n := len(set) / s.dim
		err := par.For(ctx, s.threads, (n+piece-1)/piece, func(_, k int) error {
			lo, hi := k*piece, min(n, (k+1)*piece)
			axes.Project(places[lo:], s.n, set[lo*s.dim:hi*s.dim])
			return nil
		})
		if err != nil {
			return err
		}
		places = places[n:]
	}
	return nil
}

// Mean returns the mean over the slices of Σ factor·wᵀKw, and a margin of three standard errors and the slices' own
// errors. For all but the first vector, K is the kernel less its value at 0.
func (s *Slicer) Mean(ctx context.Context, vectors, factors []float64) (mean, margin float64, err error) {
	var nets []float64
	for w := range slices.Chunk(vectors, s.n) {
		nets = append(nets, floats.SumCompensated(w))
	}
	var values []float64
	group := make([]float64, tile.MostAxes())
	sizes := make([]float64, tile.MostAxes()) // together, the mean of Σ|factor·wᵀKw|
	visit := func(l *line, k int, places []float64) error {
		group[k] = 0
		if err := l.place(places, false); err != nil {
			return err
		}
		for v, factor := range factors {
			form, err := l.form(vectors[v*s.n:][:s.n])
			if err != nil {
				return err
			}
			if v > 0 && l.circle != nil { // take the circle's own value at 0, whose error then cancels
				form -= nets[v] * nets[v] * l.circle.peak()
			}
			group[k] += factor * form
			sizes[k] += math.Abs(factor*form) / float64(s.Slices)
		}
		return nil
	}
	collect := func(count int) { values = append(values, group[:count]...) }
	if err := s.each(ctx, visit, collect); err != nil {
		return 0, 0, err
	}
	mean = floats.Sum(values) / float64(len(values))
	return mean, s.margin(values, mean) + s.lines[0].tol()*floats.Sum(sizes), nil
}

// studentQuantiles are the 99% quantiles of Student's t, by the number of values. At eight values they reach 3.
var studentQuantiles = [...]float64{2: 31.82, 6.96, 4.54, 3.75, 3.36, 3.14}

// margin returns three standard errors of the mean of the slices' values.
func (s *Slicer) margin(values []float64, mean float64) float64 {
	// Within a frame, values are correlated by at most this much in all, and mostly negatively.
	inflation := 1 + 3/float64(s.dim+1)
	size := 1 // of a group of values that counts as one
	if s.wholeFrames() {
		size = s.dim
		inflation = 1
	}
	var deviations []float64
	for frame := range slices.Chunk(values, size) {
		deviations = append(deviations, floats.Sum(frame)/float64(size)-mean)
	}
	n := len(deviations)
	factor := 3.0
	if n < len(studentQuantiles) { // a few values give a poor standard error
		factor = studentQuantiles[n]
	}
	return factor * floats.Norm(deviations, 2) * math.Sqrt(inflation/float64(n)/float64(n-1))
}

// LabelledForms returns the estimates of wᵀKw for many labellings, which share each slice's sort. Point i has the
// weight weights[b], where b is bit i%32 of the labelling's word i/32. Each labelling's weights add up to net.
func (s *Slicer) LabelledForms(
	ctx context.Context, labellings [][]uint32, weights [2]float64, net float64,
) ([]float64, error) {
	batches := slices.Collect(slices.Chunk(labellings, tile.Labellings))
	labels := make([][]uint64, len(batches))
	err := par.For(ctx, s.threads, len(batches), func(_, b int) error {
		labels[b] = byPoint(batches[b], s.n)
		return nil
	})
	if err != nil {
		return nil, err
	}
	group := make([][]float64, tile.MostAxes())
	visit := func(l *line, k int, places []float64) error {
		group[k] = group[k][:0]
		if err := l.place(places, true); err != nil {
			return err
		}
		for b, batch := range batches {
			forms, err := l.forms(ctx, labels[b], len(batch), weights, net)
			if err != nil {
				return err
			}
			group[k] = append(group[k], forms...)
		}
		return nil
	}
	means := make([]float64, len(labellings))
	collect := func(count int) {
		for _, forms := range group[:count] {
			floats.AddScaled(means, 1/float64(s.Slices), forms)
		}
	}
	return means, s.each(ctx, visit, collect)
}

// byPoint transposes up to 64 labellings of n points: bit p of word i is the label of point i in labelling p.
func byPoint(labellings [][]uint32, n int) []uint64 {
	labels := make([]uint64, n)
	for p, labelling := range labellings {
		for i := range labels {
			labels[i] |= uint64(labelling[i>>5]>>(i&31)&1) << (p & 63)
		}
	}
	return labels
}
