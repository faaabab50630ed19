package newton

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/sinkhorn/internal/laplacian"
)

// These were tuned on seeded problems with gaps, sentinels, and log-normal and Cauchy tails.
const (
	// fewestLinks is how many entries a row should list, however far below its sum they lie.
	// Its depth grows by up to depthStep from list to list while it has fewer, and halves at crowded times as many.
	fewestLinks, depthStep, crowded = 12, 4, 8
	// firstLists is how often the first list is made, so that the depths can grow before they are needed.
	firstLists = 3
	// deepest is the depth at which single precision still has a hundredth of a nat.
	deepest = 1e5
	// leastLogShare keeps a share within single precision.
	leastLogShare = -80
	// linkNats is the longest step that a link is trusted to carry. One that has to vanish takes two.
	linkNats = 4
)

// WatchWeakLinks makes the steps from now on look for groups of points that hang together by weak links, and shift
// those as package balance says. That about doubles their time. A negligible share of its mass may stay misplaced.
func (s *Step) WatchWeakLinks(negligible float64) {
	// Newton's step does not see to a larger share, and a smaller one is the masses' own rounding.
	const mostSlack, leastSlack = 1e-10, 1e-13
	if !s.weakLinks {
		s.builtAt = math.Inf(1) // the matrix lacks them, and is not to be kept
	}
	s.weakLinks = true
	s.slack = min(max(negligible/4, leastSlack), mostSlack)
}

// lump moves the values of the columns that no row lists to their stand-ins.
func (s *Step) lump(values []float64) []float64 {
	for j, standIn := range s.standIns {
		if int(standIn) != j {
			values[standIn] += values[j]
			values[j] = 0
		}
	}
	return values
}

// Stranded returns the mass that the last sweep found misplaced behind links that are too weak to carry it,
// if each marginal is in doubt by a share. It goes by the last matrix, and is not known if there is none.
func (s *Step) Stranded(doubt float64) (_ laplacian.Stranded, known bool) {
	if s.system == nil {
		return laplacian.Stranded{}, false
	}
	masses := s.y.totals(s.p.Threads, func(j int) float64 { return s.p.Weight[j] })
	floats.Scale(1/floats.Sum(masses), masses)
	imbalances := withoutTotal(s.imbalances(), masses)
	return s.system.Stranded(s.lump(imbalances), s.lump(masses), doubt, linkNats), true
}

// imbalances returns the plan's marginal less the wanted one, on the cells of y.
func (s *Step) imbalances() []float64 {
	return s.y.totals(s.p.Threads, func(j int) float64 { return s.p.Weight[j] * math.Tanh(s.p.Misfit[j]/2) })
}

// withoutTotal takes their sum out of some imbalances, in proportion to the masses.
// Both marginals have the same mass, so that sum is only the error of the sweep.
func withoutTotal(imbalances, masses []float64) []float64 {
	floats.AddScaled(imbalances, -floats.Sum(imbalances)/floats.Sum(masses), masses)
	return imbalances
}

// listWeakLinks gives the plan its entries, each row down to a depth of its own,
// as they will be after the group shift.
func (s *Step) listWeakLinks(ctx context.Context, plan *laplacian.Plan, weights, sums []float64, most int) error {
	lists := 1
	if s.depths == nil {
		s.depths = slices.Repeat([]float64{depth}, s.x.N)
		lists = firstLists
	}
	var entries *sum.Entries
	var depths []float64
	for range lists {
		depths = slices.Clone(s.depths)
		floors := floats.SubTo(make([]float64, s.x.N), sums, depths)
		var err error
		if entries, err = s.between.List(ctx, weights, floors, most); err != nil {
			return err
		}
		if deeper := s.adjustDepths(entries); !deeper {
			break
		}
	}
	logShares := entries.Excess
	shares := make([]float32, len(logShares))
	par.Range(s.p.Threads, s.x.N, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			for e := entries.Start[i]; e < entries.Start[i+1]; e++ {
				logShares[e] -= float32(depths[i])
				shares[e] = max(logShares[e], leastLogShare)
			}
		}
		simd.Exp32(shares[entries.Start[lo]:entries.Start[hi]])
	})
	plan.Start, plan.Column, plan.Share = entries.Start, entries.Source, shares
	g := newGraph(plan, logShares, depths)
	g.group(s.y.Tree)
	s.standIns = g.standIns
	shift, err := s.findShift(ctx, g)
	s.shift = shift
	return err
}

// adjustDepths sets the rows' depths for the next list, and reports whether any has grown.
func (s *Step) adjustDepths(entries *sum.Entries) (deeper bool) {
	wanted := min(fewestLinks, s.y.N)
	for i := range s.depths {
		listed := entries.Start[i+1] - entries.Start[i]
		switch {
		case listed < wanted && s.depths[i] < deepest:
			const spare = 1.5
			growth := min(spare*float64(wanted)/float64(listed), depthStep)
			s.depths[i] = min(s.depths[i]*growth, deepest)
			deeper = true
		case listed > crowded*wanted:
			s.depths[i] = max(s.depths[i]/2, depth)
		}
	}
	return deeper
}
