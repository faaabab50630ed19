package patch

import (
	"context"
	"math/cmplx"

	"github.com/massdist/massdist/internal/par"
)

// An NFFT on a tensor grid is a 1-D NFFT along each axis in turn, which costs
// 2m + 2 products a node instead of their cube. The data stays real: a line's
// modes are its sums against 1, cos x, sin x, cos 2x, sin 2x and so on, and two
// lines ride in one complex transform.

// twoLines are two lines of a group: where each starts in a block of nodes, and in the modes.
type twoLines struct {
	first, end   int // the group's blocks
	nodes, modes [2]int
}

// eachPair runs visit on all lines. An odd line out is paired with itself.
func (s *stage) eachPair(ctx context.Context, team Team, visit func(*Worker, *linePlan, *twoLines) error) error {
	lines := s.outer * s.inner
	perGroup := (lines + 1) / 2
	pairs := (len(s.groups) - 1) * perGroup
	batch := max(1, min(64, 1<<16/(s.cells*s.order+s.bandwidth)))
	return par.For(ctx, len(team), (pairs+batch-1)/batch, func(worker, task int) error {
		w := team[worker]
		plan, err := w.plan(s.line)
		var l twoLines
		for pair := task * batch; err == nil && pair < min(pairs, (task+1)*batch); pair++ {
			group := pair / perGroup
			l.first, l.end = s.groups[group], s.groups[group+1]
			for k := range 2 {
				at := min(pair%perGroup*2+k, lines-1)
				outer, inner := at/s.inner, at%s.inner
				l.nodes[k] = outer*s.order*s.inner + inner
				l.modes[k] = (group*s.outer+outer)*s.modes*s.inner + inner
			}
			err = visit(w, plan, &l)
		}
		return err
	})
}

// adjoint turns weights at the nodes into modes.
func (s *stage) adjoint(ctx context.Context, team Team, modes, nodes []float64) error {
	step, zero := s.inner, s.bandwidth/2
	return s.eachPair(ctx, team, func(w *Worker, plan *linePlan, l *twoLines) error {
		clear(w.values)
		for b := l.first; b < l.end; b++ {
			re, im := nodes[s.block(b)+l.nodes[0]:], nodes[s.block(b)+l.nodes[1]:]
			values := w.values[int(s.cell[b])*s.order:][:s.order]
			for k := range values {
				values[k] += complex(re[k*step], im[k*step])
			}
		}
		if err := plan.Adjoint(w.coefs, w.values); err != nil {
			return err
		}
		re, im := modes[l.modes[0]:], modes[l.modes[1]:]
		im[0], re[0] = (1+plan.short[0])*imag(w.coefs[zero]), (1+plan.short[0])*real(w.coefs[zero])
		for k := 1; 2*k < s.modes; k++ {
			even, odd := w.coefs[zero+k]+w.coefs[zero-k], w.coefs[zero+k]-w.coefs[zero-k]
			cos, sin := (2*k-1)*step, 2*k*step
			half := 0.5 + 0.5*plan.short[k]
			im[cos], im[sin] = half*imag(even), -half*real(odd)
			re[cos], re[sin] = half*real(even), half*imag(odd)
		}
		return nil
	})
}

// transform turns modes into values at the nodes. Frequency k is multiplied by
// filter[k], which can move or differentiate the result.
func (s *stage) transform(ctx context.Context, team Team, nodes, modes []float64, filter []complex128) error {
	step, zero := s.inner, s.bandwidth/2
	return s.eachPair(ctx, team, func(w *Worker, plan *linePlan, l *twoLines) error {
		clear(w.coefs)
		re, im := modes[l.modes[0]:], modes[l.modes[1]:]
		w.coefs[zero] = complex(re[0], im[0]) * filter[0] * complex(1+plan.short[0], 0)
		for k := 1; k < len(filter); k++ {
			at := (2*k - 1) * step
			gain := 1 + plan.short[k]
			cos, iSin := complex(gain*re[at], gain*im[at]), complex(-gain*im[at+step], gain*re[at+step])
			w.coefs[zero+k], w.coefs[zero-k] = (cos+iSin)*filter[k], (cos-iSin)*cmplx.Conj(filter[k])
		}
		if err := plan.Transform(w.values, w.coefs); err != nil {
			return err
		}
		for b := l.first; b < l.end; b++ {
			re, im := nodes[s.block(b)+l.nodes[0]:], nodes[s.block(b)+l.nodes[1]:]
			for k, v := range w.values[int(s.cell[b])*s.order:][:s.order] {
				im[k*step], re[k*step] = imag(v), real(v)
			}
		}
		return nil
	})
}
