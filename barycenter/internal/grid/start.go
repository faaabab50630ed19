package grid

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
)

// snapshot is what one stage hands to the next, row by row on its lattice.
type snapshot struct {
	lattice
	lambda, order float64
	weights       []float64
	// For each image, log(K(μ exp g)/G). It is smooth, and its gradient is 2λ times the way
	// from the barycenter to that image.
	logRatios [][]float64
	shifts    []float64 // of each image's potential
}

func (s *Solver) snapshot() *snapshot {
	o := &snapshot{lattice: s.lattice, lambda: s.lambda, order: s.order, weights: s.Weights()}
	for _, in := range s.inputs {
		logRatio := floats.SubTo(s.lanes[0].work, in.sums, s.mean)
		o.logRatios = append(o.logRatios, s.byRows(logRatio))
		o.shifts = append(o.shifts, in.shift)
	}
	return o
}

// flat returns the snapshot of a flat barycenter.
// It has the mass and the shifts that would be right if all cells coincided and λ were large.
func (s *Solver) flat() *snapshot {
	o := &snapshot{lattice: s.lattice, lambda: s.lambda, order: s.order}
	var root float64
	for _, in := range s.inputs {
		root += in.share * math.Sqrt(floats.Sum(in.weights))
	}
	o.weights = slices.Repeat([]float64{root * root / float64(s.len())}, s.len())
	for _, in := range s.inputs {
		shift := 0.0
		if s.order > 0 {
			shift = math.Log(math.Sqrt(floats.Sum(in.weights)) / root)
		}
		o.logRatios = append(o.logRatios, make([]float64, s.len()))
		o.shifts = append(o.shifts, shift)
	}
	return o
}

const (
	// leastDetail is the least weight of a start's cell, as a share of its smooth surroundings.
	// A sweep only multiplies, so a cell without weight would never gain any.
	leastDetail = 1e-4
	// ownSteps solve a start against itself. Each more than halves the error.
	ownSteps = 5
)

// startFrom sets the iterates from an earlier stage's snapshot, or for nil from a flat one.
func (s *Solver) startFrom(ctx context.Context, o *snapshot, withDetail bool) error {
	if o == nil {
		o = s.flat()
	}
	weights := s.resample(func(x [3]float64) float64 { return o.at(o.weights, x, constant) })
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
		sharpening = o.order / s.order // keeps the shifted shares' sum in each cell
	}
	return s.each(ctx, len(s.inputs), func(l *lane, k int) error {
		in := s.inputs[k]
		in.shift = o.shifts[k]
		logRatio := s.resample(func(x [3]float64) float64 { return o.at(o.logRatios[k], x, linear) })
		scaling := floats.AddScaledTo(logRatio, s.d.now, -s.kappa*sharpening, logRatio)
		err := s.halfStep(ctx, l, in, scaling)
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
func (s *Solver) addDetail(ctx context.Context, o *snapshot, weights []float64) error {
	l := s.lanes[0]
	mass := floats.Sum(weights)
	detail := slices.Repeat([]float64{leastDetail / s.spread()}, len(weights))
	for k, in := range s.inputs {
		if err := s.blur(ctx, l, l.work, in.logs); err != nil {
			return err
		}
		simd.Exp(l.work, floats.SubTo(l.work, in.logs, l.work), 1, 0)
		contrast := s.byRows(l.work) // the image over its blurred self
		slopes := o.slopes(o.logRatios[k])
		floats.Add(detail, s.resample(func(x [3]float64) float64 {
			source := x
			for a := range s.dim {
				source[a] += o.at(slopes[a], x, constant) / (2 * o.lambda)
			}
			share := in.share
			if s.order > 0 { // an image that is out of reach has no say here
				share = min(1, share*math.Exp(o.shifts[k]+o.order*o.at(o.logRatios[k], x, constant)))
			}
			return share * s.at(contrast, source, constant)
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
