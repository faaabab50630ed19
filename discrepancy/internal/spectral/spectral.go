// Package spectral gives all clouds in a box, of up to three dimensions, one Fourier basis.
//
// A kernel is cut in two. A form of the smooth part is a weighted sum of squares
// of a spectrum, which is linear in the weights: each cloud is transformed once,
// and the form of a difference needs no points. The rest has a short range.
package spectral

import (
	"context"
	"iter"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/mixture"
	"github.com/massdist/massdist/internal/sum/fourier/patch"
	"github.com/massdist/massdist/internal/tree"
)

// Space is a kernel on a box that is more than a point.
type Space struct {
	Kernel mixture.Kernel
	Dim    int
	Box    tree.Box
}

// Cut is one way to part the kernel.
type Cut struct {
	Reach            float64 // of the rest; 0 if there is none
	Modes            int     // the length of a spectrum
	Price, GridPrice float64 // nanoseconds for one transform, and the part that does not grow with the points

	space  Space
	ladder *mixture.Ladder
	rung   int
	needs  *patch.Needs
	design patch.Design
}

// Cuts yields ever finer cuts, each pair within tol·max|K|, while a transform of so many points fits in maxBytes.
func (s Space) Cuts(tol float64, points int, maxBytes float64) iter.Seq[*Cut] {
	return func(yield func(*Cut) bool) {
		diameter := s.Box.Diagonal()
		ladder := mixture.NewLadder(s.Kernel, diameter, tol, false)
		sizes := patch.Sizes{Dim: s.Dim, Sources: s.Box, Targets: s.Box, M: points, N: points}
		for rung := 1; ladder.Reach(rung-1) > 0; rung++ {
			band := ladder.Band(0, rung)
			needs := patch.NewNeeds(&band, s.Dim, patch.Resolve(&band, s.Dim, 2*diameter))
			d := needs.Design(&sizes, maxBytes)
			// A design prices the way there and back.
			if math.IsInf(d.Cost, 1) || !yield(&Cut{ladder.Reach(rung), needs.Modes(d, s.Dim, &s.Box), d.Cost / 2, d.GridCost / 2, s, ladder, rung, needs, d}) {
				return
			}
		}
	}
}

// Basis is a cut that is ready for use. It never changes.
type Basis struct {
	*patch.Basis
	Rest *Rest // nil if the spectrum is all there is
}

// Basis computes the cut's coefficients.
func (c *Cut) Basis() (*Basis, error) {
	band := c.ladder.Band(0, c.rung)
	smooth, err := patch.NewBasis(&band, c.needs, c.design, c.space.Dim, &c.space.Box)
	b := &Basis{Basis: smooth}
	if c.Reach > 0 {
		b.Rest = &Rest{c.ladder.Rest(c.rung)}
	}
	return b, err
}

// Cloud is points that are ready to be transformed. It never changes.
type Cloud struct{ patch *patch.Patch }

// Bind takes points within the box.
func (b *Basis) Bind(t *tree.Tree) *Cloud { return &Cloud{b.Basis.Bind(t)} }

// Form returns wᵀKw for the smooth part, and leaves the spectrum of w with the team.
func (c *Cloud) Form(ctx context.Context, team patch.Team, w []float64) (float64, error) {
	if _, err := c.patch.Load(ctx, team, func(lo, hi int, _ []float64) ([]float64, float64) { return w[lo:hi], 0 }); err != nil {
		return 0, err
	}
	return c.patch.Form(team), nil
}

// Info tells how the cloud is transformed.
func (c *Cloud) Info() job.Info { return patch.Describe([]*patch.Patch{c.patch}, job.NFFT) }
