// Package patch applies a smooth band of a kernel between a box of sources and a box
// of targets, through NFFT3.
//
// NFFT3 never sees the points. They are condensed onto the Chebyshev nodes of
// their lattice cells; NFFT3's adjoint gives the nodes' spectrum; that is
// multiplied by the band's coefficients; NFFT3's transform gives values at the
// targets' nodes; and those are interpolated.
package patch

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/tree"
)

// Patch is a planned sum. It holds no C memory and no scratch space: a Team does.
type Patch struct {
	Design
	sources, targets *grid
	tori             []Torus
	offset           [3]float64 // of the targets' middle from the sources'
	table            []float64  // the band's coefficients
}

// Region is the points of a patch.
type Region struct {
	Sources, Targets *tree.Tree
	SourceNodes      []int32
	Keep             func(cell *tree.Box) bool // which of their cells count; nil means all
	TargetNodes      []int32
}

// New plans the sum. It returns nil if no source is kept.
func New(n *Needs, d Design, r Region) (*Patch, error) {
	p := &Patch{Design: d, sources: newGrid(r.Sources, r.SourceNodes, d, r.Keep)}
	if len(p.sources.cells) == 0 {
		return nil, nil
	}
	p.targets = p.sources
	if r.Sources != r.Targets || r.Keep != nil || !slices.Equal(r.SourceNodes, r.TargetNodes) {
		p.targets = newGrid(r.Targets, r.TargetNodes, d, nil)
	}
	p.tori = make([]Torus, r.Sources.Dim)
	for a := range p.tori {
		p.tori[a], p.offset[a] = n.torus(p.sources.axes[a], p.targets.axes[a], d.Side)
	}
	p.sources.arrange(d, p.tori)
	if !p.Symmetric() {
		p.targets.arrange(d, p.tori)
	}
	var err error
	p.table, err = n.Coefficients(p.tori)
	return p, err
}

// Symmetric reports whether the sources are the targets.
func (p *Patch) Symmetric() bool { return p.sources == p.targets }

// Load leaves the sources' spectrum with the team, for Evaluate and Form.
func (p *Patch) Load(ctx context.Context, team Team, weights []float64) error {
	g, lead := p.sources, team[0]
	dim := len(p.tori)
	across := lead.data(min(dim-1, 1), g.stages[min(dim-1, 1)].modeCount()) // all but the first axis are modes
	for _, sh := range g.sheets {
		lines := across
		if dim == 3 {
			lines = lead.data(2, sh.nodeCount())
		}
		for _, s := range sh.slabs {
			if err := g.condense(ctx, team, &s, weights); err != nil {
				return err
			}
			if err := s.adjoint(ctx, team, lines[s.at:], lead.nodes); err != nil {
				return err
			}
		}
		if dim == 3 {
			if err := sh.adjoint(ctx, team, across[sh.at:], lines); err != nil {
				return err
			}
		}
	}
	if dim == 1 {
		return nil
	}
	return g.stages[0].adjoint(ctx, team, lead.data(0, g.stages[0].modeCount()), across)
}

// condense moves a slab's weights onto its nodes, which it leaves with the team.
func (g *grid) condense(ctx context.Context, team Team, s *slab, w []float64) error {
	lead := team[0]
	lead.nodes = sized(lead.nodes, s.nodeCount())
	return par.For(ctx, len(team), len(s.tasks)-1, func(_, task int) error {
		for i := s.tasks[task]; i < s.tasks[task+1]; i++ {
			c := &g.cells[i]
			c.Condense(lead.nodes[s.block(i):], g.points, w[c.Lo:c.Hi])
		}
		return nil
	})
}

// expand adds to dst, at a slab's points, the values that the team holds at its nodes.
func (g *grid) expand(ctx context.Context, team Team, s *slab, dst []float64) error {
	return par.For(ctx, len(team), len(s.tasks)-1, func(_, task int) error {
		for i := s.tasks[task]; i < s.tasks[task+1]; i++ {
			c := &g.cells[i]
			c.Expand(dst[c.Lo:c.Hi], g.points, team[0].nodes[s.block(i):])
		}
		return nil
	})
}

// Operator is what Evaluate does to the sum.
type Operator int

// The operators. A value from 0 to 2 is the derivative along that axis.
const (
	Value     Operator = -1
	Laplacian Operator = -2
)

// Evaluate adds the loaded sum, under op, to the targets' entries of dst.
func (p *Patch) Evaluate(ctx context.Context, team Team, op Operator, dst []float64) error {
	g := p.targets
	lead := team[0]
	last := len(p.tori) - 1
	// The product goes where the stage after next will write.
	modes := lead.data(2, len(lead.grids[0]))
	p.eachRow(team, func(lo int, coefs []float64, freq2 float64, _ int) float64 {
		spectrum, to := lead.grids[0][lo:], modes[lo:][:2*len(coefs)-1]
		for m := range to {
			to[m] = spectrum[m] * coefs[(m+1)/2]
		}
		if op == Laplacian {
			for m := range to {
				freq := p.tori[last].freq((m + 1) / 2)
				to[m] *= -(freq2 + freq*freq)
			}
		}
		return 0
	})
	across := modes // all but the first axis are modes
	if last > 0 {
		across = lead.data(1, g.stages[0].nodeCount())
		if err := g.stages[0].transform(ctx, team, across, modes, p.filter(0, op)); err != nil {
			return err
		}
	}
	sheetFilter, slabFilter := p.filter(max(last-1, 0), op), p.filter(last, op)
	for _, sh := range g.sheets {
		lines := across
		if last == 2 {
			lines = lead.data(2, sh.nodeCount())
			if err := sh.transform(ctx, team, lines, across[sh.at:], sheetFilter); err != nil {
				return err
			}
		}
		for _, s := range sh.slabs {
			lead.nodes = sized(lead.nodes, s.nodeCount())
			if err := s.transform(ctx, team, lead.nodes, lines[s.at:], slabFilter); err != nil {
				return err
			}
			if err := g.expand(ctx, team, &s, dst); err != nil {
				return err
			}
		}
	}
	return nil
}

// filter moves the sum from the sources' middle to the targets', and differentiates it if op says so.
func (p *Patch) filter(axis int, op Operator) []complex128 {
	torus := p.tori[axis]
	filter := make([]complex128, torus.Freqs)
	for k := range filter {
		filter[k] = cmplx.Rect(1, -torus.freq(k)*p.offset[axis])
		if op == Operator(axis) {
			filter[k] *= complex(0, -torus.freq(k))
		}
	}
	return filter
}

// Form returns wᵀKw for the loaded weights w of a Symmetric patch. The spectrum alone gives it.
func (p *Patch) Form(team Team) float64 {
	return p.eachRow(team, func(lo int, coefs []float64, _ float64, twins int) float64 {
		row := team[0].grids[0][lo:][:2*len(coefs)-1]
		var sum float64
		for m, z := range row[1:] {
			sum += coefs[m/2+1] * z * z
		}
		return float64(twins) * (coefs[0]*row[0]*row[0] + 2*sum)
	})
}

func (t Torus) freq(k int) float64 { return 2 * math.Pi * float64(k) / t.Period }

// eachRow adds up visit over the spectrum's rows along the last axis. It passes
// the row's start and coefficients, and for the other axes their squared
// frequency and how many signed frequencies they stand for.
func (p *Patch) eachRow(team Team, visit func(lo int, coefs []float64, freq2 float64, twins int) float64) float64 {
	tori := [3]Torus{{Period: 1, Freqs: 1}, {Period: 1, Freqs: 1}}
	copy(tori[3-len(p.tori):], p.tori)
	rows, length := 2*tori[1].Freqs-1, 2*tori[2].Freqs-1
	sums := make([]float64, 2*tori[0].Freqs-1)
	par.Each(len(team), len(sums), func(_, i int) {
		var sum float64
		for j := range rows {
			k0, k1 := (i+1)/2, (j+1)/2
			f0, f1 := tori[0].freq(k0), tori[1].freq(k1)
			coefs := p.table[(k0*tori[1].Freqs+k1)*tori[2].Freqs:][:tori[2].Freqs]
			sum += visit((i*rows+j)*length, coefs, f0*f0+f1*f1, (1+min(i, 1))*(1+min(j, 1)))
		}
		sums[i] = sum
	})
	return floats.Sum(sums)
}
