package grid

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
)

// outline is what one stage hands to the next, row by row on its lattice.
type outline struct {
	lattice
	lambda, order float64
	weights       []float64
	// An image's lead is log(K(μ exp g)/G). It is smooth, and its gradient is 2λ times the way from the barycenter to that image.
	leads [][]float64
	tilts []float64
}

func (s *Solver) outline() *outline {
	o := &outline{lattice: s.lattice, lambda: s.lambda, order: s.order, weights: s.Weights()}
	for _, in := range s.inputs {
		o.leads, o.tilts = append(o.leads, s.byRows(floats.SubTo(s.lanes[0].work, in.sums, s.mean))), append(o.tilts, in.tilt)
	}
	return o
}

// flat returns the outline of a flat barycenter, with the mass and the tilts that it would have if all cells coincided and λ were large.
func (s *Solver) flat() *outline {
	o := &outline{lattice: s.lattice, lambda: s.lambda, order: s.order}
	var root float64
	for _, in := range s.inputs {
		root += in.share * math.Sqrt(floats.Sum(in.weights))
	}
	o.weights = slices.Repeat([]float64{root * root / float64(s.len())}, s.len())
	for _, in := range s.inputs {
		tilt := 0.0
		if s.order > 0 {
			tilt = math.Log(math.Sqrt(floats.Sum(in.weights)) / root)
		}
		o.leads, o.tilts = append(o.leads, make([]float64, s.len())), append(o.tilts, tilt)
	}
	return o
}

const (
	// haze is the least weight of a start's cell, as a share of its smooth surroundings. A sweep only multiplies.
	haze = 1e-4
	// ownSteps solve a start against itself. Each more than halves the error.
	ownSteps = 5
)

// startFrom sets the iterates from an earlier stage's outline, or for nil from a flat one.
func (s *Solver) startFrom(ctx context.Context, o *outline, withDetail bool) error {
	if o == nil {
		o = s.flat()
	}
	weights := s.resample(func(x [3]float64) float64 { return o.at(o.weights, x, level) })
	floats.Scale(floats.Sum(o.weights)/floats.Sum(weights), weights)
	if withDetail {
		if err := s.addDetail(ctx, o, weights); err != nil {
			return err
		}
	}
	simd.Log(s.alpha, weights)
	floor := simd.Max(s.alpha) - 2*depth
	for i, x := range s.alpha {
		s.alpha[i] = max(x, floor)
	}
	if err := s.solveOwn(ctx); err != nil {
		return err
	}
	sharpening := s.lambda / o.lambda
	if s.order > 0 {
		sharpening = o.order / s.order // keeps the tilted shares' sum in each cell
	}
	return s.each(ctx, len(s.inputs), func(l *lane, k int) error {
		in := s.inputs[k]
		in.tilt = o.tilts[k]
		lead := s.resample(func(x [3]float64) float64 { return o.at(o.leads[k], x, sloping) })
		err := s.answer(ctx, l, in, floats.AddScaledTo(lead, s.d.now, -s.kappa*sharpening, lead))
		copy(in.g.now, in.g.next)
		return err
	})
}

// resample returns f at each cell, in the tree's order.
func (s *Solver) resample(f func(x [3]float64) float64) []float64 {
	values := s.vector()
	par.Range(s.threads, len(values), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			values[i] = f(s.tree.At(int32(i)))
		}
	})
	return values
}

// solveOwn sets d so that α is about d·(Kd)^κ.
func (s *Solver) solveOwn(ctx context.Context) error {
	d := s.d.now
	copy(d, s.alpha)
	for range ownSteps {
		if err := s.blur(ctx, s.lanes[0], s.kd, d); err != nil {
			return err
		}
		for i := range d {
			d[i] += (s.alpha[i] - s.kappa*s.kd[i] - d[i]) / (1 + s.kappa)
		}
	}
	return nil
}

// addDetail gives the weights the images' own detail below the blur, each carried along its map.
//
// The value hardly depends on such detail, so sweeps would take forever to find it: from a smooth
// start, they meet the tolerance with an image that is blurrier than the inputs. From this
// one, copies of an image give that image. Whatever detail matters to the value, they correct.
func (s *Solver) addDetail(ctx context.Context, o *outline, weights []float64) error {
	l, mass := s.lanes[0], floats.Sum(weights)
	detail := slices.Repeat([]float64{haze / s.spread()}, len(weights))
	for k, in := range s.inputs {
		if err := s.blur(ctx, l, l.work, in.logs); err != nil {
			return err
		}
		simd.Exp(l.work, floats.SubTo(l.work, in.logs, l.work), 1, 0)
		contrast, slopes := s.byRows(l.work), o.slopes(o.leads[k])
		floats.Add(detail, s.resample(func(x [3]float64) float64 {
			source := x
			for a := range s.dim {
				source[a] += o.at(slopes[a], x, level) / (2 * o.lambda)
			}
			share := in.share
			if s.order > 0 { // an image that is out of reach has no say here
				share = min(1, share*math.Exp(o.tilts[k]+o.order*o.at(o.leads[k], x, level)))
			}
			return share * s.at(contrast, source, level)
		}))
	}
	simd.Log(l.work, weights)
	if err := s.blur(ctx, l, weights, l.work); err != nil {
		return err
	}
	simd.Exp(weights, weights, 1, 0)
	floats.Mul(weights, detail)
	floats.Scale(mass/floats.Sum(weights), weights)
	return nil
}
