package grid

import "github.com/massdist/massdist/internal/par"

// momentum is Nesterov's, restarted as in O'Donoghue and Candès, "Adaptive restart
// for accelerated gradient schemes" (2015). On photographs and shapes it took a
// fifth of the plain sweeps, about as few as Anderson mixing and in far less memory.
type momentum struct {
	swept bool    // whether there has been a sweep
	run   int     // sweeps since the last restart
	best  float64 // the least residual since then

	setbacks int // how often the residual has doubled
}

// observe takes in a sweep's residual, and the product of its plain step with the momentum.
// It restarts when the step turns against the momentum, or the residual has doubled.
func (m *momentum) observe(residual, withMomentum float64) {
	doubled := m.swept && residual > 2*m.best
	if doubled {
		m.setbacks++
	}
	keepsGoing := m.swept && withMomentum >= 0 && !doubled
	m.swept = true
	if !keepsGoing {
		m.run = 0
		m.best = residual
		return
	}
	m.run++
	m.best = min(m.best, residual)
}

// advance moves every iterate to where its plain step led, and on by a share of the way from the one before.
func (s *Solver) advance() {
	if !s.swept {
		return
	}
	share := float64(s.run) / float64(s.run+3)
	all := []*iterate{&s.d}
	for _, in := range s.inputs {
		all = append(all, &in.g)
	}
	par.Each(len(s.lanes), len(all), func(_, k int) {
		x := all[k]
		for i, next := range x.next {
			x.now[i] = next + share*(next-x.last[i])
		}
		x.next, x.last = x.last, x.next
	})
}
