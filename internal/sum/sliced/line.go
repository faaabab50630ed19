package sliced

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/radix"
	"github.com/massdist/massdist/internal/sum/dense/tile"
	"github.com/massdist/massdist/internal/tree"
)

// line takes forms on one slice after another, for one goroutine. The kink of
// a profile is summed along the points, and the rest on a circle.
type line struct {
	profile
	circles   map[float64]*circle // by span
	allowance allowance

	at     []float64 // the slice's points; unless they are sorted and have no circle, from 0 to span
	span   float64
	sorted bool    // whether they are in the sorter's order
	circle *circle // nil for the energy kernel

	sorter           radix.Floats
	bins             bins
	weights, moments []float64
	labels           []uint64
}

func (l *line) close() {
	for _, c := range l.circles {
		c.plan.Close()
	}
	clear(l.circles)
}

// place takes the points of the next slice. It sorts them if the caller asks for that, or if that pays.
func (l *line) place(places []float64, sort bool) error {
	lo, hi := places[0], places[0]
	for _, x := range places {
		if x < lo {
			lo = x
		}
		if x > hi {
			hi = x
		}
	}
	l.span = hi - lo
	tooFewToBin := l.kink > 0 && len(places) < fewestBinned
	mayHaveGaps := l.reach > 0 && l.span > 4*l.reach
	l.sorted = sort || tooFewToBin || mayHaveGaps
	if l.sorted {
		l.at = l.sorter.Sort(places, lo, hi)
	} else {
		l.at = places
		floats.AddConst(-lo, l.at)
	}
	if l.density == nil {
		return nil
	}
	if l.sorted {
		l.narrowGaps()
	}
	return l.chooseCircle()
}

// narrowGaps moves the sorted points to start at 0, and narrows each gap beyond the kernel's reach to that.
// Outliers then do not stretch the circle.
func (l *line) narrowGaps() {
	origin := l.at[0] // the first point after the last wide gap
	last := origin
	var start float64 // where the origin moves to
	for i, x := range l.at {
		if x-last > l.reach {
			origin = x
			start = l.at[i-1] + l.reach
		}
		l.at[i] = start + (x - origin)
		last = x
	}
	l.span = l.at[len(l.at)-1]
}

// chooseCircle finds or makes a circle that holds the span.
func (l *line) chooseCircle() (err error) {
	// Spans are powers of two, so that plans recur.
	span := 2 * tree.PowerOfTwo(max(l.span*(1+1e-9), 1e-100*l.cell))
	l.circle = l.circles[span]
	if l.circle != nil {
		return nil
	}
	if len(l.circles) >= mostCircles {
		l.close()
	}
	if l.circle, err = newCircle(&l.profile, span, l.allowance); err != nil {
		return err
	}
	l.circles[span] = l.circle
	return nil
}

// mostCircles are kept. The slices of one cloud seldom differ in span by more than a factor of eight.
const mostCircles = 4

// form returns wᵀKw on the slice.
func (l *line) form(w []float64) (float64, error) {
	if l.sorted {
		l.weights = reorder(l.weights, w, l.sorter.Items)
		smooth, err := l.smooth(l.weights)
		return smooth + l.kink*walk(l.at, l.weights), err
	}
	form, err := l.smooth(w)
	if l.kink == 0 || err != nil {
		return form, err
	}
	binned, bound := l.bins.distances(l.at, w, l.span)
	if l.kink*bound <= binTol*math.Abs(form+l.kink*binned) {
		return form + l.kink*binned, nil
	}
	l.at = l.sorter.Sort(l.at, 0, l.span)
	l.sorted = true
	return l.form(w)
}

// smooth returns the circle's part of a form, for weights in the order of the points.
func (l *line) smooth(w []float64) (float64, error) {
	if l.circle == nil {
		return 0, nil
	}
	l.moments = cleared(l.moments, l.circle.cells*tile.Powers)
	for i, x := range l.at {
		t := x * l.circle.scale
		cell := int(t)
		t -= float64(cell) + 0.5
		weight := w[i]
		square := weight * (t * t)
		m := (*[tile.Powers]float64)(l.moments[cell*tile.Powers:])
		m[0] += weight
		m[1] += weight * t
		m[2] += square
		m[3] += square * t
	}
	forms, err := l.circle.forms(l.moments, 1, 0, 0)
	return forms[0], err
}

// forms returns wᵀKw on a sorted slice, for the first count labellings, whose weights all add up to net.
func (l *line) forms(
	ctx context.Context, labels []uint64, count int, weights [2]float64, net float64,
) ([]float64, error) {
	l.labels = reorder(l.labels, labels, l.sorter.Items)
	points := tile.Labelled{At: l.at, Labels: l.labels, Weights: weights}
	var forms [tile.Labellings]float64
	if l.kink > 0 {
		for p, sum := range points.Walk(net) {
			forms[p] = 2 * l.kink * sum
		}
	}
	if l.circle != nil {
		l.moments = cleared(l.moments, l.circle.cells*tile.Powers*tile.Labellings)
		points.Bin(l.moments, l.circle.scale)
		for p := 0; p < count && ctx.Err() == nil; p += 2 {
			smooth, err := l.circle.forms(l.moments, tile.Labellings, p, p+1)
			if err != nil {
				return nil, err
			}
			forms[p] += smooth[0]
			forms[p+1] += smooth[1]
		}
	}
	return forms[:count], ctx.Err()
}

// cleared returns n zeros, in x if that has room.
func cleared[T any](x []T, n int) []T {
	x = slices.Grow(x[:0], n)[:n]
	clear(x)
	return x
}

// reorder puts values in the items' order, in dst if that has room.
func reorder[T any](dst, values []T, items []uint64) []T {
	dst = slices.Grow(dst[:0], len(items))[:len(items)]
	for k, item := range items {
		dst[k] = values[item&math.MaxUint32]
	}
	return dst
}
