// Package logsum takes Lᵢ = log Σⱼ exp(fⱼ − λ‖xᵢ − yⱼ‖ʳ) between two trees, in
// their sorted order, with relative accuracy in every row's sum.
//
// A Fourier sum's error is absolute, so it serves only the rows that stand well
// above it. Every other row is summed exactly over a pruned tree. Nothing is clamped.
package logsum

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/mixture"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/raster"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/fourier/patch"
	"github.com/massdist/massdist/internal/sum/line"
	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/internal/tree"
)

// MinTol is the least error that a row of a Fourier sum is held to. Exact rows get any tolerance.
const MinTol = 1e-12

// Sum is a log-sum, for one goroutine at a time. It adapts its plan to the
// weights that it sees, so the same calls in the same order give the same bits.
type Sum struct {
	sources, targets *tree.Tree
	gibbs            simd.Gibbs
	o                job.Options
	team             patch.Team
	workers          []*worker
	info             job.Info
	wide             bool // the kernel spans the data, so that hardly a source could be dropped
	calls            int

	f      []float64 // of the current call
	planes []plane
	fitted bool // whether the planes fit f

	line      method.Method
	grid      *raster.Sum
	gridRival float64 // the cost that a grid last failed to beat
	blocks    *blocks
	whole     *whole
}

// Rows is where results go. The means are under each row's terms, and are left out where nil.
type Rows struct {
	Log      []float64
	Cost     []float64 // the mean of ‖x − y‖ʳ
	Gradient []float64 // the mean of its gradient in x: a run of targets for each axis; needs Cost
}

// New prepares a log-sum whose rows are good to k.Tol.
func New(k simd.Gibbs, sources, targets *tree.Tree, o job.Options) *Sum {
	k.Tol = max(k.Tol, 1e-16)
	s := &Sum{sources: sources, targets: targets, gibbs: k, o: o, team: patch.NewTeam(o.Threads)}
	for range o.Threads {
		s.workers = append(s.workers, &worker{pairs: simd.Pairs{X: &targets.Points, Y: &sources.Points}})
	}
	box := sources.Root().Box
	box.Join(&targets.Root().Box)
	kernel := mixture.Kernel{Kind: mixture.Laplace, Scale: 1 / k.Lambda}
	if k.R == 2 {
		kernel = mixture.Kernel{Kind: mixture.Gauss, Scale: 1 / math.Sqrt(k.Lambda)}
	}
	s.wide = k.Lambda*math.Pow(box.Diagonal(), k.R) < -4*math.Log(k.Tol)
	switch {
	case o.Method == job.Auto && k.R == 1 && targets.Dim == 1:
		s.line = line.New(&method.Spec{Sources: sources, Targets: targets, Lambda: k.Lambda, R: 1, Options: o})
	case s.allPairs() || o.Method == job.Tree || targets.Dim > 3 || box.Side() == 0 || kernel.Scale < mixture.MinScale || kernel.Scale > mixture.MaxScale:
	case k.R == 1 || k.R == 2 && o.Bandwidth > 0:
		s.whole = &whole{Sum: s, kernel: kernel}
	case k.R == 2:
		s.blocks = &blocks{Sum: s, kernel: kernel, diameter: box.Diagonal(), levels: map[[2]float64]*level{}}
	}
	return s
}

// allPairs reports whether every pair is to be summed, because the caller says so or they are few.
func (s *Sum) allPairs() bool {
	return s.o.Method == job.Direct || s.o.Method == job.Auto && s.sources.N*s.targets.N < 50_000
}

// unpruned reports whether exact rows take every source.
func (s *Sum) unpruned() bool { return s.allPairs() || s.wide && s.sources.N < 4000 }

// Info tells how the last call was summed.
func (s *Sum) Info() job.Info { return s.info }

// Close frees NFFT3's plans.
func (s *Sum) Close() {
	s.team.Close()
	if s.whole != nil {
		s.whole.close()
	}
}

// Apply fills in out for the log-weights f, which are finite or −Inf.
func (s *Sum) Apply(ctx context.Context, out Rows, f []float64) error {
	s.f, s.fitted = f, false
	defer func() { s.f = nil }()
	top := simd.Max(par.Map(s.o.Threads, len(f), func(_, lo, hi int) float64 { return simd.Max(f[lo:hi]) }))
	s.calls++
	s.info = job.Info{Method: job.Tree}
	if s.unpruned() {
		s.info.Method = job.Direct
	}
	var pending []int32
	var err error
	switch {
	case math.IsInf(top, -1):
		for i := range out.Log {
			out.Log[i] = top
		}
		clear(out.Cost)
		clear(out.Gradient)
	case s.line != nil:
		s.info.Method = job.Scan
		_, err = s.line.Apply(ctx, &method.Call{Weights: f, Results: method.Results{Sums: out.Log, Cost: out.Cost, Gradient: out.Gradient}})
	case s.blocks != nil:
		pending, err = s.gaussian(ctx, out)
	case s.whole != nil:
		pending, err = s.whole.apply(ctx, out, top)
	default:
		pending = appendRows(nil, s.targets.Root())
	}
	if err != nil {
		return err
	}
	return s.exact(ctx, out, pending)
}

// gaussian picks between blocks and a pixel grid, and returns the rows that are left.
func (s *Sum) gaussian(ctx context.Context, out Rows) ([]int32, error) {
	dim, n := s.targets.Dim, s.targets.N
	if s.calls == 1 {
		s.blocks.guess()
	}
	// Against one block that serves all rows, a grid seldom wins; against planning many, it nearly always does.
	d := &s.blocks.current
	rival := d.cost
	if len(d.blocks) != 1 {
		rival = max(rival, 60*patch.MinCost(dim)*float64(n))
	}
	if s.grid == nil && s.o.Method == job.Auto && dim > 1 && rival > max(2*s.gridRival, raster.MinCost(dim, n)) {
		grid := raster.New(&s.sources.Points, &s.targets.Points, s.gibbs.Lambda, s.o.Threads)
		if s.gridRival = rival; grid != nil && grid.Cost < rival && grid.Bytes < float64(s.o.MaxMemory)/2 {
			s.grid = grid
		}
	}
	if s.grid != nil && out.Cost == nil {
		s.info.Method = job.Grid
		return nil, s.grid.Apply(ctx, out.Log, s.f)
	}
	if err := s.blocks.plan(ctx); err != nil {
		return nil, err
	}
	return s.blocks.apply(ctx, out)
}

func appendRows(rows []int32, node *tree.Node) []int32 {
	for i := node.Lo; i < node.Hi; i++ {
		rows = append(rows, i)
	}
	return rows
}

// spread picks up to count of n positions evenly, the ends among them.
func spread(n, count int) []int {
	count = min(count, n)
	picks := make([]int, count)
	for k := 1; k < count; k++ {
		picks[k] = k * (n - 1) / (count - 1)
	}
	return picks
}
