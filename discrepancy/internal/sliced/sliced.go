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
	"github.com/massdist/massdist/internal/mixture"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/sum/dense"
	"github.com/massdist/massdist/internal/sum/dense/tile"
)

// Slicer holds fixed directions through the points of two sets, which are numbered through.
type Slicer struct {
	Slices int

	dim, n  int
	sets    [2][]float64
	centre  []float64
	seed    uint64
	threads int
	lines   []*line // one for each worker
	places  []float64
}

// New takes row-major points of at least two dimensions, a bound on their distances, and at least two slices.
func New(
	k mixture.Kernel, dim int, sets [2][]float64, diameter float64, count int, seed uint64, o job.Options,
) (*Slicer, error) {
	s := &Slicer{Slices: count, dim: dim, n: (len(sets[0]) + len(sets[1])) / dim, sets: sets, seed: seed, threads: o.Threads}
	if s.wholeFrames() {
		s.Slices += (dim - count%dim) % dim
	}
	prof := newProfile(k, dim)
	workers, circles, err := book(o, &prof, diameter, need.Sliced(dim, s.n, count).Arrays, s.n)
	if err != nil {
		return nil, err
	}
	s.centre = dense.Centre(dim, len(sets[0])/dim, func(i, a int) float64 { return sets[0][i*dim+a] })
	s.places = memory.Floats(s.n * tile.MostAxes())
	for range workers {
		s.lines = append(s.lines, &line{profile: prof, circles: map[float64]*circle{}, allowance: circles})
	}
	return s, nil
}

// Close frees NFFT3's plans.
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

// each visits all slices, a group at a time, and calls done after each group.
// A visit gets the points' places on the slice, which it may overwrite.
func (s *Slicer) each(ctx context.Context, visit func(l *line, k int, places []float64) error, done func(count int)) error {
	draw := frames{rng: rand.New(rand.NewPCG(s.seed, 2)), dim: s.dim}
	for first := 0; first < s.Slices; first += tile.MostAxes() {
		directions := make([][]float64, min(tile.MostAxes(), s.Slices-first))
		for k := range directions {
			directions[k] = draw.next()
		}
		axes, places := tile.NewAxes(s.centre, directions), s.places
		for _, set := range s.sets {
			const piece = 1024
			n := len(set) / s.dim
			if err := par.For(ctx, s.threads, (n+piece-1)/piece, func(_, k int) error {
				axes.Project(places[k*piece:], s.n, set[k*piece*s.dim:min(n, (k+1)*piece)*s.dim])
				return nil
			}); err != nil {
				return err
			}
			places = places[n:]
		}
		if err := par.For(ctx, len(s.lines), len(directions), func(worker, k int) error {
			return visit(s.lines[worker], k, s.places[k*s.n:][:s.n])
		}); err != nil {
			return err
		}
		done(len(directions))
	}
	return nil
}

// Estimate returns Σ factor·wᵀKw over the vectors, and three standard errors of it.
// For all but the first vector, K is the kernel less its value at 0.
func (s *Slicer) Estimate(ctx context.Context, vectors, factors []float64) (value, estimate float64, err error) {
	var values, nets []float64
	for w := range slices.Chunk(vectors, s.n) {
		nets = append(nets, floats.SumCompensated(w))
	}
	group, sizes := make([]float64, tile.MostAxes()), make([]float64, tile.MostAxes())
	err = s.each(ctx, func(l *line, k int, places []float64) error {
		group[k] = 0
		if err := l.place(places, false); err != nil {
			return err
		}
		for v, factor := range factors {
			form, err := l.form(vectors[v*s.n:][:s.n])
			if err != nil {
				return err
			}
			if v > 0 && l.circle != nil { // the circle's own value there, whose error then cancels
				form -= nets[v] * nets[v] * l.circle.peak()
			}
			group[k], sizes[k] = group[k]+factor*form, sizes[k]+math.Abs(factor*form)/float64(s.Slices)
		}
		return nil
	}, func(count int) { values = append(values, group[:count]...) })
	if err != nil {
		return 0, 0, err
	}
	value = floats.Sum(values) / float64(len(values))
	return value, s.margin(values, value) + s.lines[0].tol()*floats.Sum(sizes), nil
}

// margin returns three standard errors of the mean of the slices' values.
func (s *Slicer) margin(values []float64, mean float64) float64 {
	// Within a frame, values are correlated by at most this much in all, and mostly negatively.
	size, inflation := 1, 1+3/float64(s.dim+1)
	if s.wholeFrames() {
		size, inflation = s.dim, 1
	}
	var deviations []float64
	for frame := range slices.Chunk(values, size) {
		deviations = append(deviations, floats.Sum(frame)/float64(size)-mean)
	}
	// A few values give a poor standard error. Student's 99% quantiles make up for it, and reach 3 at eight values.
	n, factor := len(deviations), 3.0
	if quantiles := [...]float64{2: 31.82, 6.96, 4.54, 3.75, 3.36, 3.14}; n < len(quantiles) {
		factor = quantiles[n]
	}
	return factor * floats.Norm(deviations, 2) * math.Sqrt(inflation/float64(n)/float64(n-1))
}

// LabelledForms returns the estimates of wᵀKw for many vectors that take two values:
// weights[b], where b is a point's bit in the deal. They share each slice's sort.
func (s *Slicer) LabelledForms(ctx context.Context, deals [][]uint32, weights [2]float64, net float64) ([]float64, error) {
	labels := make([][]uint64, (len(deals)+tile.Labellings-1)/tile.Labellings)
	if err := par.For(ctx, s.threads, len(labels), func(_, g int) error {
		labels[g] = make([]uint64, s.n)
		for p, deal := range deals[g*tile.Labellings : min(len(deals), (g+1)*tile.Labellings)] {
			for i := range labels[g] {
				labels[g][i] |= uint64(deal[i>>5]>>(i&31)&1) << (p & 63)
			}
		}
		return nil
	}); err != nil {
		return nil, err
	}
	means, group := make([]float64, len(deals)), make([][]float64, tile.MostAxes())
	return means, s.each(ctx, func(l *line, k int, places []float64) error {
		group[k] = group[k][:0]
		err := l.place(places, true)
		for g := 0; g < len(labels) && err == nil; g++ {
			var forms []float64
			forms, err = l.forms(ctx, labels[g], min(tile.Labellings, len(deals)-g*tile.Labellings), weights, net)
			group[k] = append(group[k], forms...)
		}
		return err
	}, func(count int) {
		for _, forms := range group[:count] {
			floats.AddScaled(means, 1/float64(s.Slices), forms)
		}
	})
}
