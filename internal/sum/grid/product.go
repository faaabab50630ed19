package grid

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
)

const (
	// largestExponent is the largest exponent that a table may hold. Each row's sum is then at least e⁻⁶⁵⁰
	// of the line's largest weight, so the terms that underflow, below e⁻⁷⁰⁸, are far below its rounding.
	largestExponent = 650
	// rounding bounds the error that an exponent brings for each unit of its size.
	rounding = 0x1p-50
)

// tableIsAccurate reports whether a table of the kernel between the sources y and the targets x is good to tol.
func (s *sum) tableIsAccurate(x, y []float64, tol float64) bool {
	farthest := max(x[len(x)-1]-y[0], y[len(y)-1]-x[0])
	depth := s.Lambda * farthest * farthest
	return depth <= largestExponent && rounding*depth <= tol/float64(s.Targets.Dim)
}

// table returns the kernel along an axis, with a row for each target.
func (s *sum) table(a int, x, y []float64) []float64 {
	if s.tables[a] == nil {
		table := make([]float64, 0, len(x)*len(y))
		for _, target := range x {
			for _, source := range y {
				table = append(table, (target-source)*(target-source))
			}
		}
		simd.Exp(table, table, -s.Lambda, 0)
		s.tables[a] = table
	}
	return s.tables[a]
}

// byProduct is byWindows with a table of the kernel. It takes an exponential for each source, not for each pair.
func (s *sum) byProduct(ctx context.Context, out, in, table []float64, sources int) error {
	const panel = simd.Panel
	lines := len(in) / sources
	targets := len(table) / sources
	return par.Batches(ctx, s.Threads, lines, panel, func(worker, first, end int) error {
		scratch := s.scratch(worker, panel*(sources+targets))
		weights, sums := scratch[:panel*sources], scratch[panel*sources:]
		count := end - first
		if count < panel {
			fillMinusInf(weights)
		}
		// Each line is divided by its largest weight, and becomes a column of the product's right factor.
		var tops [panel]float64
		for l := range count {
			f := in[(first+l)*sources:][:sources]
			top := max(simd.Max(f), -math.MaxFloat64) // an empty line stays empty
			for j, log := range f {
				weights[j*panel+l] = log - top
			}
			tops[l] = top
		}
		simd.Exp(weights, weights, 1, 0)
		simd.Product(sums, table, weights)
		simd.Log(sums, sums)
		for i := range targets {
			column, logs := out[i*lines+first:][:count], sums[i*panel:][:count]
			for l, top := range tops[:count] {
				column[l] = logs[l] + top
			}
		}
		return nil
	})
}
