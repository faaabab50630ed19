package patch

import (
	"github.com/massdist/massdist/internal/tree"
)

// Basis is a band's frequencies on a box. The spectra of all clouds in the box
// have the same modes, so they can be compared without the points.
type Basis struct {
	blank Patch
	axes  [3]layout
}

// NewBasis takes a design whose sources and targets are the box.
func NewBasis(n *Needs, d Design, box *tree.Box) (_ *Basis, err error) {
	dim := n.band.Dim
	basis := &Basis{blank: Patch{Design: d, tori: make([]Torus, dim)}}
	for a := range dim {
		basis.axes[a] = cover(box, a, d.Side)
		basis.blank.tori[a], _ = n.torus(basis.axes[a], basis.axes[a], d.Side)
	}
	basis.blank.table, err = n.Coefficients(basis.blank.tori)
	return basis, err
}

// Modes returns the length of a spectrum on the box.
func (n *Needs) Modes(d Design, box *tree.Box) int {
	modes := 1
	for a := range n.band.Dim {
		axis := cover(box, a, d.Side)
		torus, _ := n.torus(axis, axis, d.Side)
		modes *= 2*torus.Freqs - 1
	}
	return modes
}

// Bind returns the symmetric patch of a cloud within the box.
func (b *Basis) Bind(t *tree.Tree) *Patch {
	p := b.blank
	p.sources = newGrid(t, []int32{0}, p.Design, nil)
	p.sources.axes = b.axes
	p.targets = p.sources
	p.sources.arrange(p.Design, p.tori)
	return &p
}

// Spectrum returns the one that was loaded last. The next Load overwrites it.
func (t Team) Spectrum() []float64 { return t[0].grids[0] }

// Form returns wᵀKw for the weights w whose spectrum is p·x + q·y.
func (b *Basis) Form(team Team, p float64, x []float64, q float64, y []float64) float64 {
	return b.blank.eachRow(team, func(lo int, coefs []float64, _ float64, twins int) float64 {
		x, y := x[lo:][:2*len(coefs)-1], y[lo:][:2*len(coefs)-1]
		var sum float64
		for k := 1; k < len(coefs); k++ {
			cos, sin := p*x[2*k-1]+q*y[2*k-1], p*x[2*k]+q*y[2*k]
			sum += coefs[k] * (cos*cos + sin*sin)
		}
		mean := p*x[0] + q*y[0]
		return float64(twins) * (coefs[0]*mean*mean + 2*sum)
	})
}
