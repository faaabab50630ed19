package discrepancy

import (
	"context"
	"errors"
	"slices"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

// Witness returns the witness function Σ μᵢ k(z − xᵢ) − Σ νⱼ k(z − yⱼ) at the
// points z of at, whose weights play no part. It is positive where μ has more
// mass. Each value is within Tol·max|k|·‖w‖₂ for the signed weights w, which is
// a Tol-th of the witness of two samples from one distribution, or as close as rounding allows.
func Witness(
	ctx context.Context, mu, nu *measure.Measure, k kernel.Kernel, at *measure.Measure, settings *Settings,
) ([]float64, error) {
	both, err := newPair(ctx, mu, nu, k, settings)
	if err != nil {
		return nil, err
	}
	if _, _, err := job.Pair(both.mu, at); err != nil {
		return nil, err
	}
	p, err := both.pool(ctx, need.Witness(at.Dim(), at.Len()))
	if err != nil {
		return nil, err
	}
	return p.witnessAt(ctx, at)
}

// witnessAt returns the witness at other points, whose memory the pool has booked.
func (p *pool) witnessAt(ctx context.Context, at *measure.Measure) ([]float64, error) {
	_, reach, err := job.Pair(p.mu, at)
	if err != nil {
		return nil, err
	}
	wider := *p
	wider.diameter = max(p.diameter, reach)
	targets, err := tree.New(ctx, p.options.Threads, at.Dim(), at.Coords(), nil)
	if err != nil {
		return nil, err
	}
	sorted, err := wider.witness(ctx, targets, false)
	if err != nil {
		return nil, err
	}
	values := make([]float64, at.Len())
	targets.Scatter(p.options.Threads, values, sorted, p.scale)
	return values, p.checkFinite(values)
}

// Gradients returns the derivatives of MMD² in the weights and points of both
// measures: ±2 times the witness, and ±2 times the weight times the witness's
// gradient. Under a kernel with a kink, coincident points add nothing to each
// other's. They are those of the biased statistic, whatever the settings.
func Gradients(
	ctx context.Context, mu, nu *measure.Measure, k kernel.Kernel, settings *Settings,
) (gradMu, gradNu measure.Gradient, err error) {
	both, err := newPair(ctx, mu, nu, k, settings)
	if err != nil {
		return gradMu, gradNu, err
	}
	weightless := mu.Len() + nu.Len() - both.points()
	p, err := both.pool(ctx, need.GradientBytes(mu.Dim())*float64(both.points())+need.Witness(mu.Dim(), weightless))
	if err != nil {
		return gradMu, gradNu, err
	}
	values, err := p.witness(ctx, p.tree, false)
	if err != nil {
		return gradMu, gradNu, err
	}
	slopes, err := p.witness(ctx, p.tree, true)
	if err != nil {
		return gradMu, gradNu, err
	}
	if gradMu, err = p.gradient(ctx, mu, p.tree.Index, 2, values, slopes); err != nil {
		return gradMu, gradNu, err
	}
	gradNu, err = p.gradient(ctx, nu, p.tree.Index[p.mu.Len():], -2, values, slopes)
	return gradMu, gradNu, err
}

// gradient returns that for one measure, from the witness's values and slopes at the pool's points.
// Places has the place in the pool of each of its points that has weight. The factor is 2 for μ, and −2 for ν.
func (p *pool) gradient(
	ctx context.Context, m *measure.Measure, places []int32, factor float64, values, slopes []float64,
) (measure.Gradient, error) {
	g := measure.Gradient{Weights: make([]float64, m.Len()), Coords: make([]float64, len(m.Coords()))}
	for i, w := range m.Weights() {
		if w == 0 {
			continue
		}
		at := int(places[0])
		places = places[1:]
		g.Weights[i] = factor * p.scale * values[at]
		for a := range m.Dim() {
			g.Coords[i*m.Dim()+a] = factor * p.scale * slopes[a*p.tree.N+at] * w
		}
	}
	if err := p.fillWeightless(ctx, g.Weights, m, factor); err != nil {
		return g, err
	}
	return g, errors.Join(p.checkFinite(g.Weights), p.checkFinite(g.Coords))
}

// fillWeightless sets dst to factor times the witness at the points of m that the pool left out.
func (p *pool) fillWeightless(ctx context.Context, dst []float64, m *measure.Measure, factor float64) error {
	rows, coords, _ := job.Select(m, func(w float64) bool { return w == 0 })
	if rows == nil {
		return nil
	}
	at, err := measure.New(m.Dim(), coords, nil)
	if err != nil {
		return err
	}
	values, err := p.witnessAt(ctx, at)
	for k, value := range values {
		dst[rows[k]] = factor * value
	}
	return err
}

// witness returns the witness over scale in the targets' order, or with slope its derivatives, axis by axis.
func (p *pool) witness(ctx context.Context, targets *tree.Tree, slope bool) ([]float64, error) {
	spec := sum.Spec{
		Kernel: p.kernel, Sources: p.tree, Targets: targets, Diameter: p.diameter,
		Tol: p.Tol, Slope: slope, Options: p.options,
	}
	// The sum's error is relative to ‖w‖₁, and the witness's to ‖w‖₂.
	norms := sum.NormsOf(p.options.Threads, p.w)
	if norms.One > 0 {
		spec.Tol *= norms.Two / norms.One
	}
	op, err := sum.New(ctx, spec)
	if err != nil {
		return nil, err
	}
	defer op.Close()
	size := targets.N
	if slope {
		size *= targets.Dim
	}
	out := memory.Floats(size)
	if err := op.Apply(ctx, out, p.w); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(out, func(value float64) bool { return !isFinite(value) }) {
		return nil, p.kernel.NotFinite()
	}
	return out, nil
}

// checkFinite refuses a result that has overflowed.
func (p *pool) checkFinite(values []float64) error {
	_, err := job.Scale(p.options.Threads, "the result overflows: entry", values)
	return err
}
