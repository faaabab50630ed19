// Package multipole takes a log-sum with r = 1 by Taylor series, in two or three dimensions, where a blur holds
// many points. A blur is the length 1/λ, and is the unit of all lengths here.
//
// Away from 0 the kernel is smooth, so a cluster of sources acts on a ball of rows through a few moments, as in
// the fast multipole method. The rows go in regions a few blurs wide, and each region takes three steps:
//
//  1. It estimates its lowest log-sum, the floor, which turns the relative tolerance into an absolute one.
//  2. It plans. Every cluster is dropped, taken by a series of the order that its share of the tolerance needs,
//     opened into its children, or summed pair by pair. The plan bounds its own error.
//  3. It runs the plan, and checks that bound against each row's sum. A row that fails is left to another method,
//     so a poor floor costs time and never accuracy.
package multipole

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/internal/sum/method"
)

const (
	// leastTol keeps the rounding of a series, whose terms cancel, far below the tolerance.
	leastTol = 1e-10
	// boundShare is the part of the tolerance that a plan's bound may take. The rest is for exp and for rounding.
	boundShare = 0.8
	// samples is how many regions are planned for a price, which is then within about a fifth.
	samples = 12
)

type sum struct {
	*method.Spec
	sources  simd.Sources
	clusters []simd.Cluster // of each node of the sources
	slots    []int32        // where each cluster's moments are, or −1 if it has none
	moments  simd.Moments
	balls    []simd.Ball // of each node of the targets
	regions  []region
	share    float64 // the share with which a region makes its first plan
	workers  []worker

	// The rest is for the current call.
	call        *method.Call
	kernel      *simd.Kernel
	table       *table
	pairPrice   float64
	seriesPrice [lastPower]float64 // by order
}

// region is a node of the targets, with what its last plan found.
type region struct {
	node  int32
	share float64 // of the tolerance that one cluster may take
	price float64
}

// New returns nil unless the spec has the log form with r = 1, in two or three dimensions.
func New(s *method.Spec) method.Method {
	if !s.Log() || s.R != 1 || s.Targets.Dim < 2 || !s.Targets.HasBoxes() {
		return nil
	}
	return &sum{Spec: s, share: firstShare}
}

func (s *sum) Info() job.Info { return job.Info{Method: job.Series} }

func (s *sum) Close() {}

// Price plans a few regions. What they learn of the share serves those that have not been planned yet.
func (s *sum) Price(ctx context.Context, c *method.Call, rival float64) (float64, error) {
	if c.Gradient != nil || c.Tol < leastTol {
		return math.Inf(1), nil
	}
	// Planning is itself dear, so it is tried only against a rival at twice the price of the points alone.
	price := cost.SeriesPoint * float64(s.Sources.N+c.Rows.Len())
	if rival < 2*price || !s.prepare() {
		return math.Inf(1), nil
	}
	if err := s.summarise(ctx, c, false); err != nil {
		return 0, err
	}
	picks, rows, wide := s.sampleRegions(c.Rows)
	distinct := slices.Compact(slices.Clone(picks))
	err := par.For(ctx, s.Threads, len(distinct), func(worker, k int) error {
		s.workers[worker].plan(distinct[k])
		return nil
	})
	var logShare float64
	for _, r := range picks {
		b := &s.balls[r.node]
		price += r.price / float64(c.Rows.Count(b.Lo, b.Hi)) * float64(rows) / float64(len(picks))
		logShare += math.Log(r.share/firstShare) / float64(len(picks))
	}
	s.share = firstShare * math.Exp(logShare)
	if len(wide) > 0 {
		price += c.Survey().Price(wide)
	}
	if len(picks) == 0 {
		price = math.Inf(1)
	}
	return price, err
}

// sampleRegions picks each region as often as it holds one of some evenly spaced rows. It also counts the rows
// that can be served, and returns the others, whose regions are too wide.
func (s *sum) sampleRegions(rows method.Rows) (picks []*region, served int, wide method.Rows) {
	for id := range s.regions {
		b := &s.balls[s.regions[id].node]
		if b.Radius > widestLeaf {
			wide = append(wide, between(rows, b.Lo, b.Hi)...)
			continue
		}
		served += rows.Count(b.Lo, b.Hi)
		// Sample k is the row that lies (k + ½)/samples of the way through.
		for (2*len(picks)+1)*rows.Len() < 2*samples*served {
			picks = append(picks, &s.regions[id])
		}
	}
	return picks, served, wide
}

func (s *sum) Apply(ctx context.Context, c *method.Call) (method.Rows, error) {
	if err := s.summarise(ctx, c, true); err != nil {
		return nil, err
	}
	left := make([]method.Rows, len(s.regions))
	err := par.For(ctx, s.Threads, len(s.regions), func(worker, id int) (err error) {
		w := &s.workers[worker]
		r := &s.regions[id]
		b := &s.balls[r.node]
		left[id] = between(c.Rows, b.Lo, b.Hi)
		if len(left[id]) > 0 && w.plan(r) {
			left[id], err = w.run(ctx, b)
		}
		return err
	})
	return method.Join(left), err
}

// between returns those of some rows that lie from lo to hi − 1.
func between(rows method.Rows, lo, hi int32) (part method.Rows) {
	rows.Within(lo, hi, func(lo, hi int32) { part = part.Add(lo, hi) })
	return part
}

// summarise readies the sum for a call: it describes each cluster's weights, and may take their moments.
func (s *sum) summarise(ctx context.Context, c *method.Call, moments bool) error {
	dim := s.Sources.Dim
	s.call = c
	s.sources.Weights = c.Weights
	s.kernel = simd.NewKernel(dim, s.Lambda, 1, (1-boundShare)/2*c.Tol)
	s.table = tableFor(dim, c.Cost != nil)
	if moments && s.moments.Values == nil {
		s.moments.Values = memory.Floats(int(slices.Max(s.slots)+1) * simd.Terms(dim, s.moments.Order))
	}
	for order := range s.seriesPrice[:s.moments.Order+1] {
		s.seriesPrice[order] = cost.Series(simd.Terms(dim, order), simd.Terms(2*dim, order), c.Cost != nil)
	}
	s.pairPrice = cost.ListedPair(s.Targets.Dim, 1, c.Tol, c.Cost != nil)
	return par.For(ctx, s.Threads, len(s.clusters), func(_, id int) error {
		slot := s.slots[id]
		if !moments {
			slot = -1
		}
		s.kernel.Summarise(&s.sources, &s.clusters[id], s.table.last, &s.moments, slot)
		return nil
	})
}
