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
	for good := true; at.Left > 0; steps-- {
		if good {
			m.add(s.V, s.Misfit, s.Plain)
		}
		if !good || at.Stalled >= mixStall || at.Left == 1 || steps == 0 {
			copy(s.V, m.plain())
			return f.Evaluate(ctx)
		}
		m.mix(s.V, s.Weight)
		last := at
		if at, err = f.Evaluate(ctx); err != nil {
			return at, err
		}
		// The value must fall, or be too flat to tell while the residual holds.
		fall, noise := last.Value-at.Value, last.Noise
		good = fall > noise || fall >= -noise && at.Residual < 4*last.Residual
	}
	return at, nil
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
		r, m.history = m.history[0], m.history[1:]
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
	shares, newest := m.shares(weight), m.plain()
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

// shares solves the least-squares problem for the older records.
func (m *mixer) shares(weight []float64) []float64 {
	older := len(m.history) - 1
	if older == 0 {
		return nil
	}
	gram := m.gram(weight)
	width := older + 1
	system, rhs, scale := mat.NewSymDense(older, nil), mat.NewVecDense(older, nil), make([]float64, older)
	for k := range older {
		// Older misfits may be far larger, so scale each to length 1.
		if scale[k] = 1 / math.Sqrt(gram[k*width+k]); !(scale[k] > 0 && scale[k] < 1e150) {
			return nil
		}
		rhs.SetVec(k, -gram[older*width+k]*scale[k])
		for l := range k {
			system.SetSym(k, l, gram[k*width+l]*scale[k]*scale[l])
		}
		system.SetSym(k, k, 1+1e-12)
	}
	var factor mat.Cholesky
	var shares mat.VecDense
	if !factor.Factorize(system) || factor.SolveVecTo(&shares, rhs) != nil {
		return nil
	}
	floats.Mul(scale, shares.RawVector().Data)
	if !(floats.Norm(scale, 1) < 1e15) {
		return nil
	}
	return scale
}

// gram returns the lower triangle of the weighted products of each older misfit less the newest, then the newest.
func (m *mixer) gram(weight []float64) []float64 {
	const tile = 256 // all columns of a tile stay in the first caches
	width := len(m.history)
	parts := par.Map(m.threads, len(weight), func(_, lo, hi int) []float64 {
		gram, columns := make([]float64, width*width), make([]float64, (width+1)*min(tile, hi-lo))
		for ; lo < hi; lo += tile {
			n := min(tile, hi-lo)
			newest, weighted := m.history[width-1].misfit[lo:lo+n], columns[width*n:][:n]
			for k, r := range m.history {
				column := columns[k*n:][:n]
				if copy(column, r.misfit[lo:]); k < width-1 {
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
