package discrepancy

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/discrepancy/internal/spectral"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/sum/dense"
	"github.com/massdist/massdist/internal/sum/fourier/patch"
	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/measure"
)

// cloud is one measure in sorted order.
type cloud struct {
	*measure.Measure
	tree  *tree.Tree
	scale float64   // a power of two near the mass
	w     []float64 // the weights over scale
	norm  float64   // ‖w‖₂
}

func newCloud(ctx context.Context, threads int, m *measure.Measure) (c cloud, err error) {
	c = cloud{Measure: m, scale: massScale(m.Mass())}
	if c.tree, err = tree.New(ctx, threads, m.Dim(), m.Coords(), nil); err != nil {
		return c, err
	}
	c.w = make([]float64, c.tree.N)
	c.tree.GatherSigned(threads, c.w, m.Weights(), nil, 1/c.scale)
	c.norm = math.Sqrt(floats.Dot(c.w, c.w))
	return c, nil
}

// boxOf returns the box around a measure's first three coordinates.
func boxOf(m *measure.Measure) (box tree.Box) {
	lo, hi := m.Bounds()
	copy(box.Min[:], lo)
	copy(box.Max[:], hi)
	return box
}

// comparer compares clouds by their summaries. With a basis, the kernel's smooth
// part is taken from their spectra. What that leaves, or else the whole kernel, is
// each cloud's sum with itself, less twice the sum between the two. It never changes.
type comparer struct {
	*problem
	work  job.Options     // of one comparison
	basis *spectral.Basis // nil where all pairs are summed
	tol   float64         // of one pair of points
	cells lattice
	packs bool // there is room for each summary to keep its points packed for matrix products
}

// summary is what a comparer needs of one cloud. It never changes.
type summary struct {
	cloud                  // without tree and weights, if the spectrum is enough
	spectrum     []float64 // nil without a basis
	masses       []float64 // in each cell of the lattice
	smooth, rest float64   // the parts of wᵀKw
	info         job.Info
	shared       *method.Shared // by the sums that have this cloud as their sources; may be nil
}

func (c *comparer) summarize(ctx context.Context, team patch.Team, of cloud) (s *summary, err error) {
	s = &summary{cloud: of, info: job.Info{Method: job.Direct}}
	if c.packs {
		s.shared = dense.NewShared()
	}
	if c.basis != nil {
		bound := c.basis.Bind(of.tree)
		if s.smooth, err = bound.Form(ctx, team, of.w); err != nil {
			return nil, err
		}
		s.spectrum, s.masses, s.info = slices.Clone(team.Spectrum()), c.cells.masses(of.tree, of.w), bound.Info()
		if c.basis.Rest == nil {
			s.tree, s.w = nil, nil
		}
	}
	s.rest, err = c.cross(ctx, len(team), s, s)
	return s, err
}

// cross returns the sum between two clouds of what the spectra lack. It runs over b's points, and searches a's.
func (c *comparer) cross(ctx context.Context, threads int, a, b *summary) (float64, error) {
	switch {
	case c.basis == nil:
	case c.basis.Rest == nil:
		return 0, nil
	default:
		return c.basis.Rest.Cross(ctx, threads, b.tree, b.w, a.tree, a.w)
	}
	spec := sum.Spec{Kernel: c.kernel, Sources: a.tree, Targets: b.tree, Form: a == b, Options: c.work, Shared: a.shared}
	if spec.Threads = threads; !c.scans(a.Dim()) {
		spec.Method = job.Direct
	}
	op, err := sum.New(ctx, spec)
	if err != nil {
		return 0, err
	}
	defer op.Close()
	if a == b {
		return op.Quadratic(ctx, a.w)
	}
	rows := make([]float64, b.tree.N)
	err = op.Apply(ctx, rows, a.w)
	floats.Mul(rows, b.w)
	return floats.SumCompensated(rows), err
}

// scans reports whether exact sums take linear time.
func (p *problem) scans(dim int) bool {
	return dim == 1 && !p.kernel.Smooth() && p.o.Method == job.Auto
}

// compare returns the discrepancy if it meets the tolerance. Otherwise it
// returns the tolerance of one pair that would, which is 0 if rounding is in the way.
func (c *comparer) compare(ctx context.Context, team patch.Team, a, b *summary) (res *Result, tol float64, err error) {
	_, diameter, err := job.Pair(a.Measure, b.Measure)
	if err != nil {
		return nil, 0, err
	}
	cross, err := c.cross(ctx, len(team), a, b)
	if err != nil {
		return nil, 0, err
	}
	scale := max(a.scale, b.scale)
	p, q := a.scale/scale, b.scale/scale
	value, terms := p*p*a.rest+q*q*b.rest-2*p*q*cross, math.Abs(p*p*a.rest)+math.Abs(q*q*b.rest)
	one, two := (a.Mass()+b.Mass())/scale, math.Hypot(p*a.norm, q*b.norm)
	var size float64 // what the error of one pair meets
	if c.basis != nil {
		value += c.basis.Form(team, p, a.spectrum, -q, b.spectrum)
		size, diameter = min(one*one, imbalance(p, a.masses, q, b.masses)+2*two*two), c.cells.diameter
	}
	if c.Unbiased {
		for _, s := range []*summary{a, b} {
			mass, factor := s.Mass()/s.scale, (s.scale/scale)*(s.scale/scale)/float64(s.Len()-1)
			value += factor * (s.smooth + s.rest - mass*mass*c.k.At(0))
			size += factor * mass * mass
		}
	}
	peak := c.kernel.Max(diameter)
	rounding := formRounding*(one*two*peak+4*terms) + valueRounding*math.Abs(value)
	estimate, allowed := c.tol*peak*size, c.Tol*math.Abs(value)
	if estimate+rounding <= allowed {
		res, err = c.newResult(a.Dim(), value, estimate+rounding, scale, a.info, max(c.tol, sum.MinTol))
		return res, 0, err
	}
	if allowed <= rounding {
		return nil, 0, nil
	}
	return nil, 0.5 * c.tol * (allowed - rounding) / estimate, nil
}

// lattice is cubic cells over a box, 2^depth to an axis, numbered along a Morton curve.
type lattice struct {
	origin         [3]float64
	side, diameter float64
	depth          int
}

func newLattice(box *tree.Box, dim, cells int) lattice {
	l := lattice{depth: max(1, int(math.Log2(float64(cells)))/dim), diameter: box.Diagonal()}
	l.side = 2 * tree.PowerOfTwo(box.Side()/float64(int(1)<<l.depth-1))
	l.origin = tree.Corner(box.Min, l.side)
	return l
}

func (l *lattice) masses(t *tree.Tree, w []float64) []float64 {
	masses := make([]float64, 1<<(l.depth*t.Dim))
	t.Cells(0, l.side, func(corner [3]float64, lo, hi int32) {
		var cell int
		for a := range t.Dim {
			place := int((corner[a] - l.origin[a]) / l.side)
			for bit := range l.depth {
				cell |= place >> bit & 1 << (bit*t.Dim + a)
			}
		}
		masses[cell] += floats.Sum(w[lo:hi])
	})
	return masses
}

// imbalance is that of [pool.norms] for the weights p·a − q·b, from their masses
// in cells. Within a cell they are taken not to cancel at all.
func imbalance(p float64, a []float64, q float64, b []float64) float64 {
	nets := floats.AddScaledTo(make([]float64, len(a)), floats.ScaleTo(make([]float64, len(a)), p, a), -q, b)
	return 3*(p*p*floats.Dot(a, a)+q*q*floats.Dot(b, b)) + merge(nets)
}
