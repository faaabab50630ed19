package dense

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/dense/tile"
)

// Single takes quadratic forms over one cloud in single precision, at twice the speed.
type Single struct {
	pairs  pairs
	kernel *tile.Kernel
}

// SingleBytes returns the memory of a Single over so many points.
func SingleBytes(dim, n int) float64 { return float64(tile.Padded(n)) * float64(12*dim+48) }

// NewSingle packs points that are at most diameter apart. It returns nil if single precision does not
// serve the kernel, or if the points are too far apart or too close for it, on the kernel's scale.
func NewSingle(
	ctx context.Context, threads int, points *simd.Points, k radial.Kernel, diameter float64,
) (*Single, error) {
	frame := doubleFrame(points)
	frame.Single = true
	frame.Unit = singleUnit(k, diameter)
	size := frame.Unit * diameter
	inRange := size > 1e-6 && size < 1e12 // so that squared distances stay well within single precision
	if !inRange {
		return nil, nil
	}
	p, err := ownPairs(ctx, threads, points, frame)
	if err != nil {
		return nil, err
	}
	p.symmetric = true
	whole := k.Whole(0, diameter, false)
	return &Single{pairs: p, kernel: tile.NewKernel(&whole, frame.Unit)}, nil
}

// singleUnit returns the factor for coordinates under which the kernel's constants are exactly 1.
// It is 0 for a kernel that single precision does not serve: a table, or one whose few nearest pairs outweigh the rest.
func singleUnit(k radial.Kernel, diameter float64) float64 {
	switch {
	case k.Closed == nil || k.Singular:
		return 0
	case k.Closed.Base == simd.Gauss:
		return 1 / k.Scale * math.Sqrt(math.Log2E)
	case k.Closed.Base == simd.Decay:
		return k.Closed.Rate * math.Log2E
	case k.Scale > 0:
		return 1 / k.Scale
	}
	return 1e6 / diameter
}

// Form returns wᵀKw and an estimate of its error, which aims at tol times the
// value. The estimate is +Inf where single precision shows no promise of that.
//
// A bound on the rounding would be useless, since the weights cancel, and no
// model holds: on lattices and sparse data many pairs round alike. So the error
// is measured, on random rows that are summed in both precisions.
func (s *Single) Form(ctx context.Context, w []float64, tol float64) (value, estimate float64, err error) {
	a, err := s.newAudit(ctx, w)
	if err != nil {
		return 0, 0, err
	}
	return a.correct(ctx, tol, func() (float64, error) {
		var form [1]float64
		err := s.pairs.linear(ctx, form[:], s.kernel, w, false)
		return form[0], err
	})
}

// correct is [Single.Form], with the pass over all pairs left to the caller. It is not taken if it shows no promise.
func (a *audit) correct(
	ctx context.Context, tol float64, pass func() (float64, error),
) (value, estimate float64, err error) {
	hopeless := math.Inf(1)
	if a.mass == 0 {
		return 0, hopeless, nil
	}
	least := tile.Padded(1 + len(a.w)/leastAudited)
	most := max(least, len(a.w)/mostAudited)
	if err := a.extend(ctx, least); err != nil {
		return 0, hopeless, err
	}
	guess, uncertainty := meanAndMargin(a.values)
	if a.rowsFor(tol*(math.Abs(guess)+uncertainty)) > float64(most) {
		return 0, hopeless, nil
	}
	rough, err := pass()
	if err != nil {
		return 0, hopeless, err
	}
	for {
		bias, margin := a.bias()
		value = rough - bias
		margin += singleRounding * math.Abs(value) // for rows too rare to be drawn
		rows := a.rowsFor((tol - singleRounding) * math.Abs(value))
		if margin <= tol*math.Abs(value) || !(rows <= float64(most)) {
			return value, margin, nil
		}
		if err := a.extend(ctx, tile.Padded(1+int(1.1*rows))); err != nil {
			return 0, hopeless, err
		}
	}
}

// singleRounding is the relative error of rounding to single precision.
const singleRounding = 0x1p-24

// One in so many rows is audited. The least costs 3% more time.
// At the most, double precision would have been as quick.
const leastAudited, mostAudited = 200, 7

// audit is rows that are drawn in proportion to their weights. The mean of its
// values estimates the form, and the mean of its errors what single precision adds to it.
type audit struct {
	*Single
	exact          pairs
	w, cumulative  []float64
	mass           float64
	rng            *rand.Rand
	values, errors []float64
}

func (s *Single) newAudit(ctx context.Context, w []float64) (a *audit, err error) {
	a = &audit{Single: s, w: w, cumulative: make([]float64, len(w)), rng: rand.New(rand.NewPCG(1, 2))}
	for i, weight := range w {
		a.mass += math.Abs(weight)
		a.cumulative[i] = a.mass
	}
	a.exact, err = ownPairs(ctx, s.pairs.threads, s.pairs.Y.Points, tile.Frame{Centre: s.pairs.Y.Centre, Unit: 1})
	return a, err
}

// extend draws rows until there are n.
func (a *audit) extend(ctx context.Context, n int) (err error) {
	rows := make([]int32, n-len(a.values))
	for k := range rows {
		i, _ := slices.BinarySearch(a.cumulative, a.mass*(1-a.rng.Float64()))
		rows[k] = int32(i)
	}
	targets := Gather(a.exact.Y.Points, rows)
	var sums [2][]float64 // in double precision, and in single
	for k, p := range []pairs{a.exact, a.pairs} {
		if p.X, err = tile.Pack(ctx, p.threads, targets, p.Y.Frame); err != nil {
			return err
		}
		p.symmetric = false
		sums[k] = make([]float64, len(rows))
		if err := p.linear(ctx, sums[k], tile.NewKernel(a.kernel.Whole, p.Y.Unit), a.w, false); err != nil {
			return err
		}
	}
	for k, i := range rows {
		weight := math.Copysign(a.mass, a.w[i])
		a.values = append(a.values, weight*sums[0][k])
		a.errors = append(a.errors, weight*(sums[1][k]-sums[0][k]))
	}
	return nil
}

// bias returns what single precision adds to the form, and how far that may be off.
func (a *audit) bias() (bias, margin float64) {
	bias, margin = meanAndMargin(a.errors)
	// A few heavy points may have been drawn over and over. The rest then weigh about 3/n, and round too.
	n := float64(len(a.values))
	return bias, margin + 3/n*(2*singleRounding)*floats.Norm(a.values, 1)/n
}

// rowsFor returns how many rows would bring the margin down to allowed.
func (a *audit) rowsFor(allowed float64) float64 {
	_, margin := a.bias()
	return float64(len(a.errors)) * (margin / allowed) * (margin / allowed)
}

// meanAndMargin returns a sample's mean, and five of its standard errors.
func meanAndMargin(x []float64) (mean, margin float64) {
	n := float64(len(x))
	mean = floats.Sum(x) / n
	return mean, 5 * floats.Distance(x, slices.Repeat([]float64{mean}, len(x)), 2) / n
}
