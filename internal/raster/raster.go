// Package raster takes the Gaussian log-sum between points on two pixel grids.
// There it is exact axis by axis, at any λ.
package raster

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
)

const (
	// Factors below tiny are dropped, so that no product is subnormal. A sum
	// below safe may have lost such terms, and is done again in logarithms.
	tiny = 1e-150
	safe = 1e-128
	// A grid may have so many nodes for each point on it.
	sparsest = 8
)

// grid is the smallest tensor grid that holds some points.
type grid struct {
	axes [][]float64
	at   []int32 // each point's node, with the last axis fastest
	size int
}

// distinct returns the set of values on each axis, or nil if their grid is too
// large. It takes all axes together, so that scattered points are found out early.
func distinct(p *simd.Points) []map[float64]int32 {
	sets := make([]map[float64]int32, p.Dim)
	for a := range sets {
		sets[a] = map[float64]int32{}
	}
	for i := range p.N {
		size := 1
		for a, set := range sets {
			set[p.Coords[a*p.N+i]] = 0
			if size *= len(set); len(set) > 1<<14 || size > min(sparsest*p.N, math.MaxInt32) {
				return nil
			}
		}
	}
	return sets
}

func newGrid(p *simd.Points) *grid {
	ranks := distinct(p)
	if ranks == nil {
		return nil
	}
	g := &grid{at: make([]int32, p.N), size: 1}
	for a, rank := range ranks {
		values := slices.Sorted(maps.Keys(rank))
		for k, x := range values {
			rank[x] = int32(k)
		}
		for i, x := range p.Axis(a) {
			g.at[i] = g.at[i]*int32(len(values)) + rank[x]
		}
		g.axes, g.size = append(g.axes, values), g.size*len(values)
	}
	return g
}

// Sum is a planned log-sum.
type Sum struct {
	Cost, Bytes float64 // nanoseconds for one sum on one thread; memory from the first Apply on

	sources, targets *grid
	lambda           float64
	threads, largest int
	tables           [][]float64
	buffers          [2][]float64
}

// MinCost returns what n points on a full grid would cost.
func MinCost(dim, n int) float64 {
	return float64(dim*n) * (8 + 0.08*math.Pow(float64(n), 1/float64(dim)))
}

// New returns nil unless both sets of points lie on grids.
func New(sources, targets *simd.Points, lambda float64, threads int) *Sum {
	s := &Sum{sources: newGrid(sources), lambda: lambda, threads: threads}
	if s.sources == nil {
		return nil
	}
	if s.targets = newGrid(targets); s.targets == nil {
		return nil
	}
	size := s.sources.size
	s.largest = size
	for a := sources.Dim - 1; a >= 0; a-- {
		from, to := len(s.sources.axes[a]), len(s.targets.axes[a])
		size = size / from * to
		s.largest = max(s.largest, size)
		s.Cost += float64(size) * (8 + 0.08*float64(from))
		s.Bytes += 8 * float64(from*to)
	}
	s.Bytes += 16 * float64(s.largest)
	return s
}

// Apply sets dst[i] = log Σ exp(f[j] − λ‖xᵢ − yⱼ‖²).
func (s *Sum) Apply(ctx context.Context, dst, f []float64) error {
	if s.tables == nil {
		s.prepare()
	}
	in, out := s.buffers[0][:s.sources.size], s.buffers[1]
	for k := range in {
		in[k] = math.Inf(-1)
	}
	for j, k := range s.sources.at {
		in[k] = f[j]
	}
	// Each pass sums the last axis and puts the result first, so the order comes round.
	for a := len(s.tables) - 1; a >= 0; a-- {
		out = out[:len(in)/len(s.sources.axes[a])*len(s.targets.axes[a])]
		if err := s.pass(ctx, a, out, in); err != nil {
			return err
		}
		in, out = out, in
	}
	for i, k := range s.targets.at {
		dst[i] = in[k]
	}
	return nil
}

func (s *Sum) prepare() {
	s.buffers = [2][]float64{make([]float64, s.largest), make([]float64, s.largest)}
	for a, sources := range s.sources.axes {
		table := make([]float64, 0, len(sources)*len(s.targets.axes[a]))
		for _, x := range s.targets.axes[a] {
			for _, y := range sources {
				table = append(table, (x-y)*(x-y))
			}
		}
		simd.Exp(table, table, -s.lambda, 0)
		for k := range table {
			table[k] = flush(table[k])
		}
		s.tables = append(s.tables, table)
	}
}

func flush(x float64) float64 {
	if x < tiny {
		return 0
	}
	return x
}

func (s *Sum) pass(ctx context.Context, axis int, out, in []float64) error {
	x, y := s.targets.axes[axis], s.sources.axes[axis]
	lines := len(in) / len(y)
	type scratch struct {
		line, terms, sums []float64
		rows              []int32
		pairs             simd.Pairs
	}
	workers := make([]*scratch, s.threads)
	return par.For(ctx, s.threads, (lines+simd.Panel-1)/simd.Panel, func(worker, panel int) error {
		if workers[worker] == nil {
			workers[worker] = &scratch{
				line: make([]float64, len(y)), terms: make([]float64, len(y)*simd.Panel), sums: make([]float64, len(x)*simd.Panel),
				pairs: simd.Pairs{X: &simd.Points{Dim: 1, N: len(x), Coords: x}, Y: &simd.Points{Dim: 1, N: len(y), Coords: y}},
			}
		}
		w, first := workers[worker], panel*simd.Panel
		var tops [simd.Panel]float64
		count := min(simd.Panel, lines-first)
		for l := range count {
			f := in[(first+l)*len(y):][:len(y)]
			tops[l] = simd.Max(f)
			simd.Exp(w.line, f, 1, -max(tops[l], -math.MaxFloat64))
			for j, term := range w.line {
				w.terms[j*simd.Panel+l] = flush(term)
			}
		}
		simd.Product(w.sums, s.tables[axis], w.terms)
		simd.Log(w.sums, w.sums)
		for i := range x {
			for l, top := range tops[:count] {
				out[i*lines+first+l] = w.sums[i*simd.Panel+l] + top
			}
		}
		logSafe := math.Log(safe)
		for l, top := range tops[:count] {
			w.rows = w.rows[:0]
			for i := 0; i < len(x) && !math.IsInf(top, -1); i++ {
				if w.sums[i*simd.Panel+l] < logSafe {
					w.rows = append(w.rows, int32(i))
				}
			}
			if len(w.rows) > 0 {
				all := []simd.Span{{Hi: int32(len(y)), Times: 1}}
				for k, log := range w.pairs.LogSum(simd.Gibbs{Lambda: s.lambda, R: 2, Tol: 1e-16}, w.rows, all, in[(first+l)*len(y):], false) {
					out[int(w.rows[k])*lines+first+l] = log
				}
			}
		}
		return nil
	})
}
