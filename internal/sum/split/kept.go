package split

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/sum/method"
)

// mostDrift is how many nats the sources' bounds may move from those that the links were made for.
// The links aim two nats clear of failing.
const mostDrift = 1.5

// keptLinks tells what the network was made for. The sweeps of a solve soon change the weights by little.
type keptLinks struct {
	lattice *lattice // nil if the network serves no later call
	serial  int      // of the call that made it
	rows    method.Rows
	tops    []float64 // of the sources' leaves
}

// linkTol returns the tolerance that a call's links are made for. A later call that is fairly fine is likely one of several,
// which grow ever finer. Links for singleTol serve all of those, for about the time that linking again would take.
func (s *sum) linkTol(c *method.Call) float64 {
	const fairlyFine = 4e-4 // the easier problems of a solve end above it
	if c.Serial > 1 && c.Tol < fairlyFine && c.Cost == nil && single(c) {
		return singleTol
	}
	return tolerance(c)
}

// keepLinks notes what the network has just been made for.
func (s *sum) keepLinks(l *lattice, c *method.Call, rows method.Rows) {
	s.kept = keptLinks{lattice: l, serial: c.Serial, rows: rows, tops: s.kept.tops[:0]}
	for _, id := range s.sources.leaves {
		s.kept.tops = append(s.kept.tops, s.sources.all[id].Top)
	}
}

// serveByKeptLinks sums along the links of an earlier call, and returns the rows that are left.
// It reports false if new links are needed.
func (s *sum) serveByKeptLinks(ctx context.Context, c *method.Call) (left method.Rows, ok bool, err error) {
	l := s.kept.lattice
	if l == nil || c.Cost != nil || l.tol > c.Tol || l.tol < s.linkTol(c)/2 || l.Single() != single(c) {
		return nil, false, nil
	}
	wanted := c.Rows.Without(c.Rows.Without(s.wanted))
	if s.worthLinking(c, wanted.Without(s.kept.rows), 1) {
		return nil, false, nil
	}
	s.weigh(c.Weights)
	rise, fall := s.drift()
	if !(rise <= mostDrift && fall <= mostDrift) {
		return nil, false, nil
	}
	if err := s.spread(ctx, l, c.Weights); err != nil {
		return nil, false, err
	}
	served, err := s.collect(ctx, l, c, rise)
	return c.Rows.Without(served), !s.worthLinking(c, wanted.Without(served), 1), err
}

// drift returns by how much the bound of any of the sources' leaves has risen, and fallen, since the links were made.
func (s *sum) drift() (rise, fall float64) {
	rise, fall = math.Inf(-1), math.Inf(-1)
	for k, id := range s.sources.leaves {
		if top, before := s.sources.all[id].Top, s.kept.tops[k]; top != before || !math.IsInf(top, -1) {
			rise, fall = max(rise, top-before), max(fall, before-top)
		}
	}
	return rise, fall
}
