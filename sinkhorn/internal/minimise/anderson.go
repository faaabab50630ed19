package minimise

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
)

const (
	// mixDepth is the most steps that are mixed. More gained nothing on the paper's problems.
	mixDepth = 12
	// mixStall is how many steps without progress show that the problem is far from linear.
	mixStall = 6
)

// Anderson mixes the last few plain steps (Walker and Ni, 2011), which is
// quickest while the problem is close to linear. It starts from an evaluated
// point, and keeps at most depth steps. Unless the goal is met, it returns when
// it falters or has taken so many steps, at the plain step from its last good point.
func Anderson(ctx context.Context, f Objective, s *Vectors, at Point, depth, steps int) (_ Point, err error) {
	m := &mixer{threads: s.Threads, depth: min(depth, mixDepth, len(s.V))}
	improved := true
	for ; at.Left > 0; steps-- {
		if improved {
			m.add(s.V, s.Misfit, s.Plain)
		}
		falters := !improved || at.Stalled >= mixStall
		lastStep := at.Left == 1 || steps == 0
		if falters || lastStep {
			copy(s.V, m.plain())
			return f.Evaluate(ctx)
		}
		m.mix(s.V, s.Weight)
		last := at
		if at, err = f.Evaluate(ctx); err != nil {
			return at, err
		}
		improved = at.improvesOn(last)
	}
	return at, nil
}

// improvesOn reports whether the value has fallen. Where it is too flat to tell, the residual must not have soared.
func (p Point) improvesOn(last Point) bool {
	const mostResidualGrowth = 4
	fall := last.Value - p.Value
	if fall > last.Noise {
		return true
	}
	return fall >= -last.Noise && p.Residual < mostResidualGrowth*last.Residual
}

// mixer finds, of all mixtures of the last few plain steps, the one whose misfit is least, weighted by mass.
type mixer struct {
	threads, depth int
	history        []record // the newest last
}

// record is an iterate's misfit, and where the plain step from it leads.
type record struct{ misfit, next []float64 }

// add records v, whose plain step is −step·misfit.
func (m *mixer) add(v, misfit []float64, step float64) {
	var r record
	if len(m.history) > m.depth {
		r = m.history[0]
		m.history = m.history[1:]
	} else {
		r = record{memory.Floats(len(v)), memory.Floats(len(v))}
	}
	par.Range(m.threads, len(v), func(lo, hi int) {
		copy(r.misfit[lo:hi], misfit[lo:hi])
		floats.AddScaledTo(r.next[lo:hi], v[lo:hi], -step, misfit[lo:hi])
	})
	m.history = append(m.history, r)
}

// plain returns the plain step from the newest record.
func (m *mixer) plain() []float64 { return m.history[len(m.history)-1].next }

// mix sets v to the best mixture.
func (m *mixer) mix(v, weight []float64) {
	shares := m.shares(weight)
	newest := m.plain()
	par.Range(m.threads, len(v), func(lo, hi int) {
		v, newest := v[lo:hi], newest[lo:hi]
		clear(v)
		for k, share := range shares {
			for j, next := range m.history[k].next[lo:hi] {
				v[j] += share * (next - newest[j])
			}
		}
		floats.Add(v, newest)
	})
}

// shares solves the least-squares problem for the older records' shares in the mixture.
// It returns nil, which leaves the plain step, if that problem is too badly conditioned.
func (m *mixer) shares(weight []float64) []float64 {
	older := len(m.history) - 1
	if older == 0 {
		return nil
	}
	gram := m.gram(weight)
	width := older + 1
	system := mat.NewSymDense(older, nil)
	rhs := mat.NewVecDense(older, nil)
	scale := make([]float64, older)
	for k := range older {
		// Older misfits may be far larger, so scale each to length 1.
		scale[k] = 1 / math.Sqrt(gram[k*width+k])
		if !(scale[k] > 0 && scale[k] < 1e150) {
			return nil
		}
		rhs.SetVec(k, -gram[older*width+k]*scale[k])
		for l := range k {
			system.SetSym(k, l, gram[k*width+l]*scale[k]*scale[l])
		}
		system.SetSym(k, k, 1+1e-12) // a ridge, for misfits that are all but dependent
	}
	var factor mat.Cholesky
	var solution mat.VecDense
	if !factor.Factorize(system) || factor.SolveVecTo(&solution, rhs) != nil {
		return nil
	}
	shares := solution.RawVector().Data
	floats.Mul(shares, scale)
	if !(floats.Norm(shares, 1) < 1e15) { // the mixture would be all rounding
		return nil
	}
	return shares
}

// gram returns the lower triangle, row-major, of the weighted products between some columns.
// Those are each older misfit less the newest, and last the newest itself.
func (m *mixer) gram(weight []float64) []float64 {
	const tile = 256 // all columns of a tile stay in the first caches
	width := len(m.history)
	parts := par.Map(m.threads, len(weight), func(_, lo, hi int) []float64 {
		gram := make([]float64, width*width)
		columns := make([]float64, (width+1)*min(tile, hi-lo))
		for ; lo < hi; lo += tile {
			n := min(tile, hi-lo)
			newest := m.history[width-1].misfit[lo : lo+n]
			weighted := columns[width*n:][:n]
			for k, r := range m.history {
				column := columns[k*n:][:n]
				copy(column, r.misfit[lo:])
				if k < width-1 {
					floats.AddScaled(column, -1, newest)
				}
				floats.MulTo(weighted, column, weight[lo:lo+n])
				for l := range k + 1 {
					gram[k*width+l] += floats.Dot(weighted, columns[l*n:][:n])
				}
			}
		}
		return gram
	})
	for _, part := range parts[1:] {
		floats.Add(parts[0], part)
	}
	return parts[0]
}
