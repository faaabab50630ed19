// Package split takes the Gaussian log-sum by way of a lattice, where a blur
// holds many points. For nodes u that lie h apart, on each axis,
//
//	exp(−λ(x − y)²) = h·√(4λ/π) · Σᵤ exp(−2λ(x − u)²) · exp(−2λ(u − y)²)
//
// to within 2·exp(−π²/(4λh²)) of the left side, for every pair: the terms are a
// Gaussian in u about the pair's midpoint, and the trapezoid rule is that good
// on a Gaussian. So the sources are spread onto the nodes, and the targets collect
// from them. All terms are positive, so unlike a Fourier sum this keeps the
// relative accuracy of a row however small it is.
//
// The nodes come in tiles of 64, and the points in groups about a blur wide. A blur is the length 1/√λ.
// Only the tiles that hold midpoints of pairs that matter exist, each with a scale and a slope of its own.
// A call takes four steps:
//
//  1. Estimate (guide.go): a rough sum between the groups' centres gives each group a plane, which for the
//     sources lies above their log-weights, and for the targets estimates minus their log-sums.
//  2. Link (link.go, worker.go): a search finds the tiles that matter to each group, and bounds what each group
//     of targets loses by the links that are left out.
//  3. Spread (spread.go) the sources onto their tiles.
//  4. Collect (collect.go) the targets' sums from their tiles. A group whose loss is too large beside its sums
//     is left to another method.
//
// The first two take half the time, and a later call skips them while the weights stay about the same (kept.go).
package split

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/internal/sum/method"
)

const (
	// MinTol is where the rounding of so many factors and terms shows.
	MinTol = 1e-13
	// farthest is the most blurs from the origin at which the nodes' coordinates are still exact.
	farthest = 0x1p38
	// meansMargin is the most that the tolerance is tightened for means. Their error from the lattice is about
	// a row's, times the tolerance's depth in nats.
	meansMargin = 16
	// singleTol is the finest tolerance for single precision.
	singleTol = 4 * simd.SingleError
	// tries is how often one call may go over a row.
	tries = 4
	// Each further try must stand to save retryGrowth times as much, so that all together waste little.
	retryGrowth = 4
	// If one in manyRows fails by far, or fails twice, the estimates are to blame, and not the margins of a few.
	manyRows = 20
)

type sum struct {
	*method.Spec
	rough            func(*method.Spec) method.Method // makes the guide's sums
	sources, targets *groups
	wanted           method.Rows // the regions that the last Price found cheaper this way
	price            float64     // of those regions
	guide            *guide
	workers          []*worker
	network          network
	kept             keptLinks
}

// With returns the constructor of the method. It finds where the mass goes by
// rough sums between a few points, which the given method must serve with means.
func With(rough func(*method.Spec) method.Method) func(*method.Spec) method.Method {
	return func(s *method.Spec) method.Method {
		if !s.Log() || s.R != 2 || !s.Targets.HasBoxes() || s.Method == job.Exact {
			return nil
		}
		box := s.Box()
		for a := range box.Min {
			if max(-box.Min[a], box.Max[a])*math.Sqrt(s.Lambda) > farthest {
				return nil
			}
		}
		return &sum{Spec: s, rough: rough}
	}
}

func (s *sum) Info() job.Info { return job.Info{Method: job.Split} }

var _ method.WithTraits = (*sum)(nil)

func (s *sum) Traits() method.Traits { return method.Traits{AbsoluteMeans: true, CheapTol: singleTol} }

func (s *sum) Close() {}

// tolerance returns the tolerance to which the lattice must hold a call's rows.
func tolerance(c *method.Call) float64 {
	if c.Cost != nil {
		return c.Tol / min(max(-math.Log(c.Tol), 1), meansMargin)
	}
	return c.Tol
}

// single reports whether a call allows single precision, whose error takes the share of exp.
func single(c *method.Call) bool { return c.Tol >= singleTol }

// Price goes through the regions of the survey, and takes those in which it beats summing the pairs that matter.
func (s *sum) Price(_ context.Context, c *method.Call, rival float64) (float64, error) {
	tiles := newLattice(s.Targets.Dim, s.Lambda, tolerance(c)).tilesInReach()
	point := cost.SplitPoint(tiles)
	group := cost.SplitGroup(tiles)
	collects := 1.0 // how many sums a row collects
	if c.Cost != nil {
		collects = float64(2 + s.Targets.Dim)
	}
	sourcesPerRow := float64(s.Sources.N) / float64(s.Targets.N)
	leastPerRow := point * (collects + sourcesPerRow)
	leastPrice := cost.SplitStart + float64(c.Rows.Len())*min(leastPerRow, cost.ListedRow(s.Targets.Dim))
	if tolerance(c) < MinTol || rival < leastPrice {
		return math.Inf(1), nil
	}

	var others float64      // the price of the regions that are left
	var sources float64     // how many the wanted regions need
	var sourcePrice float64 // of spreading one
	s.wanted = s.wanted[:0]
	s.price = cost.SplitStart
	for _, p := range c.Survey() {
		rows := float64(c.Rows.Count(p.Lo, p.Hi))
		if rows > 0 && p.Price > leastPerRow {
			s.prepare()
			sourcePrice = point + group*float64(len(s.sources.leaves))/float64(s.Sources.N)
			collecting := collects * min(rows*group, rows*point+group*float64(s.targets.count(p.Lo, p.Hi)))
			if collecting+rows*sourcesPerRow*sourcePrice < rows*p.Price {
				s.wanted = s.wanted.Add(p.Lo, p.Hi)
				s.price += collecting
				sources = sources + rows*sourcesPerRow + p.Pairs
				continue
			}
		}
		others += rows * p.Price
	}
	if len(s.wanted) == 0 {
		return math.Inf(1), nil
	}
	s.price += min(sources, float64(s.Sources.N)) * sourcePrice
	return s.price + others, nil
}

// prepare divides both clouds into groups, the first time only.
func (s *sum) prepare() {
	if s.sources == nil {
		blur := 1 / math.Sqrt(s.Lambda)
		s.sources, s.targets = newGroups(s.Sources, blur), newGroups(s.Targets, blur)
	}
}

func (s *sum) Apply(ctx context.Context, c *method.Call) (_ method.Rows, err error) {
	if s.guide == nil {
		if s.guide, err = s.newGuide(ctx); err != nil {
			return nil, err
		}
		for range s.Threads {
			s.workers = append(s.workers, newWorker(s.sources, s.targets))
		}
	}
	if left, ok, err := s.serveByKeptLinks(ctx, c); ok || err != nil {
		return left, err
	}
	if err := s.estimate(ctx, c.Weights); err != nil {
		return nil, err
	}
	left := c.Rows
	for try := range tries {
		rows := left.Without(left.Without(s.wanted)) // those that are both left and wanted
		if len(rows) == 0 {
			break
		}
		if try > 0 && !s.worthLinking(c, rows, try) {
			break
		}
		if try > 0 && s.misestimated(rows, try) > c.Rows.Len()/manyRows {
			if err := s.refineGuide(ctx, c.Weights); err != nil {
				return nil, err
			}
		}
		served, err := s.serve(ctx, c, rows)
		if err != nil {
			return nil, err
		}
		left = left.Without(served)
	}
	return left, nil
}

// worthLinking reports whether rows that have failed so often are cheaper to link again than to leave to their pairs.
// A failed row corrects its estimate, so it mostly passes then.
func (s *sum) worthLinking(c *method.Call, failed method.Rows, failures int) bool {
	secondTry := max(s.price/2, cost.SplitStart)
	return c.Survey().Price(failed) >= secondTry*math.Pow(retryGrowth, float64(failures-1))
}

// misestimated counts the failed rows that a wider margin alone is unlikely to cure.
func (s *sum) misestimated(failed method.Rows, failures int) (count int) {
	for leaf, id := range s.targets.leaves {
		if failures > 1 || !s.guide.nearMisses[leaf] {
			g := &s.targets.all[id]
			count += failed.Count(g.Lo, g.Hi)
		}
	}
	return count
}

// serve sums some rows, and returns those that meet the tolerance.
func (s *sum) serve(ctx context.Context, c *method.Call, rows method.Rows) (method.Rows, error) {
	s.layPlanes(rows)
	l := newLattice(s.Targets.Dim, s.Lambda, s.linkTol(c))
	if single(c) {
		l.AllowSingle()
	}
	s.kept.lattice = nil
	if fits, err := s.link(ctx, l); err != nil || !fits {
		return nil, err
	}
	s.keepLinks(l, c, rows)
	if err := s.spread(ctx, l, c.Weights); err != nil {
		return nil, err
	}
	return s.collect(ctx, l, c, 0)
}
