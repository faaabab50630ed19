package massdist

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/wasserstein"
)

// sparsePlan is a plan as a list of entries: an exact one, or the empty one of a side without mass.
type sparsePlan struct {
	from, to *measure.Measure // nil for no points
	entries  []wasserstein.Entry
	flipped  bool // whether an entry's I is its column

	// masses finds an entry by its I and J. Few callers need it, so it is built at its first use.
	masses func() map[[2]int]float64
}

func newSparsePlan(from, to *measure.Measure, entries []wasserstein.Entry) sparsePlan {
	masses := sync.OnceValue(func() map[[2]int]float64 {
		masses := make(map[[2]int]float64, len(entries))
		for _, e := range entries {
			masses[[2]int{e.I, e.J}] += e.Mass
		}
		return masses
	})
	return sparsePlan{from: from, to: to, entries: entries, masses: masses}
}

// oriented turns an entry's I and J into its row and column, and back.
func (s sparsePlan) oriented(i, j int) (int, int) {
	if s.flipped {
		return j, i
	}
	return i, j
}

func (s sparsePlan) Dims() (rows, columns int) { return countOf(s.from), countOf(s.to) }

func (s sparsePlan) Apply(ctx context.Context, dst, v []float64) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if _, err := job.Scale(1, "entry", v); err != nil {
		return err
	}
	for _, e := range s.entries {
		i, j := s.oriented(e.I, e.J)
		dst[i] += e.Mass * v[j]
	}
	_, err := job.Scale(1, "the product overflows: entry", dst)
	return err
}

func (s sparsePlan) Map(context.Context) ([]float64, error) {
	destinations := slices.Clone(coordsOf(s.from))
	if len(s.entries) == 0 {
		return destinations, nil
	}
	sent := make([]float64, s.from.Len())
	for _, e := range s.entries {
		i, _ := s.oriented(e.I, e.J)
		sent[i] += e.Mass
	}
	// Adding up steps, not places, keeps the digits of clouds that lie far from the origin.
	dim := s.from.Dim()
	step := make([]float64, dim)
	for _, e := range s.entries {
		i, j := s.oriented(e.I, e.J)
		floats.SubTo(step, s.to.Point(j), s.from.Point(i))
		floats.AddScaled(destinations[i*dim:][:dim], e.Mass/sent[i], step)
	}
	return destinations, nil
}

func (s sparsePlan) Entries(ctx context.Context, threshold float64, visit func(i, j int, mass float64) error) error {
	for _, e := range s.entries {
		if err := ctx.Err(); err != nil {
			return err
		}
		if e.Mass < threshold {
			continue
		}
		i, j := s.oriented(e.I, e.J)
		if err := visit(i, j, e.Mass); err != nil {
			return err
		}
	}
	return nil
}

func (s sparsePlan) LogDensity(row, column int) float64 {
	rows, columns := s.Dims()
	if row < 0 || row >= rows || column < 0 || column >= columns {
		panic(fmt.Sprintf("massdist: a plan of %d by %d has no entry (%d, %d)", rows, columns, row, column))
	}
	i, j := s.oriented(row, column)
	mass := s.masses()[[2]int{i, j}]
	if mass == 0 {
		return math.Inf(-1)
	}
	return math.Log(mass) - math.Log(s.from.Weights()[row]) - math.Log(s.to.Weights()[column])
}

func (sparsePlan) Close() {}

func (s sparsePlan) transposed() matrix {
	s.from, s.to = s.to, s.from
	s.flipped = !s.flipped
	return s
}

func (sparsePlan) defaultThreshold() float64 { return 0 }
