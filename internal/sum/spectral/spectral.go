// Package spectral gives all clouds in a box, of up to three dimensions, one Fourier basis.
//
// A kernel is cut in two: a smooth part, and a rest that has a short range. A quadratic form of the smooth part is
// a weighted sum of squares of a spectrum. The spectrum is linear in the weights, so each cloud is transformed once,
// and the form of a difference of two clouds needs no points. The rest is summed over neighbours.
package spectral

import (
	"context"
	"iter"
	"math"

	"github.com/massdist/massdist/internal/cut"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/sum/fourier/near"
	"github.com/massdist/massdist/internal/sum/fourier/patch"
	"github.com/massdist/massdist/internal/tree"
)

// Space is a kernel on a box that is more than a point.
type Space struct {
	Kernel radial.Kernel
	Dim    int
	Box    tree.Box
}

// Cut is one way to divide the kernel into a smooth part and a rest.
type Cut struct {
	Reach     float64 // of the rest; 0 if there is none
	Modes     int     // the length of a spectrum
	Price     float64 // the nanoseconds of one transform
	GridPrice float64 // the part of Price that does not grow with the points

	space  Space
	ladder *cut.Ladder
	level  int // in the ladder
	needs  *patch.Needs
	design patch.Design
}

// Cuts yields ever finer cuts, each pair within tol·max|K|, while a transform of so many points fits in maxBytes.
func (s Space) Cuts(tol float64, points int, maxBytes float64) iter.Seq[*Cut] {
	return func(yield func(*Cut) bool) {
		diameter := s.Box.Diagonal()
		ladder := cut.NewLadder(cut.Spec{Kernel: s.Kernel, Dim: s.Dim, Diameter: diameter, Tol: tol})
		sizes := patch.Sizes{Dim: s.Dim, Sources: s.Box, Targets: s.Box, M: points, N: points}
		for level := 1; ladder.Has(level); level++ {
			band := ladder.Band(0, level)
			needs := patch.NewNeeds(band, patch.Resolve(band, 2*diameter))
			design := needs.Design(&sizes, maxBytes)
			if math.IsInf(design.Cost, 1) {
				return
			}
			next := &Cut{
				Reach: ladder.Reach(level),
				Modes: needs.Modes(design, &s.Box),
				// A design prices a transform and its inverse, and a form needs only the first.
				Price:     design.Cost / 2,
				GridPrice: design.GridCost / 2,

				space: s, ladder: ladder, level: level, needs: needs, design: design,
			}
			if !yield(next) {
				return
			}
		}
	}
}

// Workspace is the NFFT3 plans and the scratch space of one transform at a time. It serves any basis.
type Workspace struct{ team patch.Team }

// NewWorkspace returns one whose transforms use so many threads.
func NewWorkspace(threads int) *Workspace { return &Workspace{patch.NewTeam(threads)} }

// Threads returns how many threads the transforms use.
func (w *Workspace) Threads() int { return len(w.team) }

// Spectrum returns that of the last [Cloud.Form]. The next one overwrites it.
func (w *Workspace) Spectrum() []float64 { return w.team.Spectrum() }

// Close frees what the garbage collector would free late.
func (w *Workspace) Close() { w.team.Close() }

// Basis is a cut that is ready for use. It never changes.
type Basis struct {
	smooth *patch.Basis
	Rest   *Rest // nil if the smooth part is all there is
}

// Basis computes the cut's Fourier coefficients.
func (c *Cut) Basis() (*Basis, error) {
	smooth, err := patch.NewBasis(c.needs, c.design, &c.space.Box)
	if err != nil {
		return nil, err
	}
	basis := &Basis{smooth: smooth}
	if c.Reach > 0 {
		rest := c.ladder.Rest(c.level)
		basis.Rest = &Rest{near.NewRest(rest.At, rest.Reach, rest.Tol, false)}
	}
	return basis, nil
}

// Form returns the smooth part of wᵀKw, for the weights w whose spectrum is p·x + q·y.
func (b *Basis) Form(work *Workspace, p float64, x []float64, q float64, y []float64) float64 {
	return b.smooth.Form(work.team, p, x, q, y)
}

// Cloud is points that are ready to be transformed. It never changes.
type Cloud struct{ patch *patch.Patch }

// Bind prepares points that lie within the box.
func (b *Basis) Bind(t *tree.Tree) *Cloud { return &Cloud{b.smooth.Bind(t)} }

// Form returns the smooth part of wᵀKw, and leaves the spectrum of w in the workspace.
func (c *Cloud) Form(ctx context.Context, work *Workspace, w []float64) (float64, error) {
	if err := c.patch.Load(ctx, work.team, w); err != nil {
		return 0, err
	}
	return c.patch.Form(work.team), nil
}

// Info tells how the cloud is transformed.
func (c *Cloud) Info() job.Info { return patch.Describe([]*patch.Patch{c.patch}, job.NFFT) }
