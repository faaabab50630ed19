package change

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/measure"
)

const (
	// densityScale is the Gaussian's, in blurs, under which the points' density is taken. A narrower one is noisier,
	// and a wider one lets a dense surface outweigh a sparse one beside it.
	densityScale = 1.5
	// smoothTol is far below the noise of any density.
	smoothTol = 0.01
	// A cell is sparse if that Gaussian holds under fewestPoints, its own included.
	fewestPoints = 4
	// In space, a Gaussian twice as wide holds four times as many points of a surface, and twice as many of a line.
	// Below lineGrowth a cell is sparse too: far from a scanner its lines lie many blurs apart, and move with it.
	lineGrowth = 2.6
)

// scan is one side of a comparison.
type scan struct {
	input  *measure.Measure
	masses bool // whether its weights count
	other  *scan

	points *tree.Tree // the distinct points that count
	pixel  float64    // the side of a raster's points, or 0
	kept   []int32    // which of the input's those were made from; nil means all

	// The rest is for each cell, in the order of their tree.
	cells   *tree.Tree
	cellOf  []int32 // for each of the points
	counts  []float64
	weights []float64
	sparse  []bool

	uncovered []float64 // the share of the weight that has no like of it at the same place in the other scan
	differing []float64 // 1 where that is clearly more than chance, and otherwise 0
	doubted   []int     // a list of the cells that are transported
	matched   []float64 // the share of the weight that has a partner
	shifts    []float64 // to the partners' mean, row-major
	fates     []Fate
	regions   []int32
}

// sort finds the distinct points. Among masses, those without weight are left out.
func (c *comparison) sort(ctx context.Context, s *scan) (err error) {
	coords := s.input.Coords()
	if s.masses {
		s.kept, coords, _ = job.Select(s.input, func(w float64) bool { return w > 0 })
	}
	s.points, err = tree.New(ctx, c.Threads, s.input.Dim(), coords, nil)
	return err
}

// eachPoint visits the input's points that count, with their places among the distinct ones.
func (s *scan) eachPoint(visit func(input int, at int32)) {
	for k, at := range s.points.Index {
		if s.kept != nil {
			k = int(s.kept[k])
		}
		visit(k, at)
	}
}

// merge gathers the points into cubes of a side. A cell lies at its points' centre of mass.
func (s *scan) merge(ctx context.Context, threads int, side float64) error {
	p := s.points
	corners := make([]float64, p.N*p.Dim)
	for a := range p.Dim {
		for i, x := range p.Axis(a) {
			corners[i*p.Dim+a] = math.Floor(x/side + gridOffset)
		}
	}
	cubes, err := tree.New(ctx, threads, p.Dim, corners, nil)
	if err != nil {
		return err
	}
	masses := make([]float64, p.N)
	s.eachPoint(func(i int, at int32) {
		if s.masses {
			masses[at] += s.input.Weights()[i]
		} else {
			masses[at] = 1 // a point that is repeated covers no more
		}
	})
	totals, centres := make([]float64, cubes.N), make([]float64, cubes.N*p.Dim)
	for i, cube := range cubes.Index {
		totals[cube] += masses[i]
		for a := range p.Dim {
			centre := &centres[int(cube)*p.Dim+a]
			*centre += masses[i] / totals[cube] * (p.Axis(a)[i] - *centre)
		}
	}
	if s.cells, err = tree.New(ctx, threads, p.Dim, centres, nil); err != nil {
		return err
	}
	s.cellOf = cubes.Index
	s.counts, s.weights = make([]float64, s.cells.N), make([]float64, s.cells.N)
	for i, cube := range cubes.Index {
		cell := s.cells.Index[cube]
		s.cellOf[i] = cell
		s.counts[cell]++
		s.weights[cell] += masses[i]
	}
	return nil
}

// gridOffset keeps the points of a round grid off the cubes' faces, where rounding would decide their cube.
const gridOffset = 0.2371

// weigh merges a scan into cells, and gives each its area unless it has a mass. It also finds the sparse ones.
func (c *comparison) weigh(ctx context.Context, s *scan) error {
	if err := s.merge(ctx, c.Threads, c.Blur); err != nil {
		return err
	}
	s.sparse = make([]bool, s.cells.N)
	if c.onGrid {
		return nil
	}
	near, err := c.logSmooth(ctx, s, s, s.counts, densityScale)
	if err != nil {
		return err
	}
	wider, err := c.logSmooth(ctx, s, s, s.counts, 2*densityScale)
	if err != nil {
		return err
	}
	for k, logDensity := range near {
		onLine := s.cells.Dim == mostAxes && wider[k]-logDensity < math.Log(lineGrowth)
		s.sparse[k] = onLine || logDensity < math.Log(fewestPoints)
		if !s.masses {
			// With a point's own term halved, sparse and dense samples of one surface get the same area on average.
			s.weights[k] = s.counts[k] / (math.Exp(logDensity) - 0.5)
		}
	}
	return nil
}

// logSmooth returns, at each cell of one scan, the log of the sum of some amounts on the cells of another,
// under a Gaussian whose scale is in blurs.
func (c *comparison) logSmooth(ctx context.Context, from, to *scan, amounts []float64, scale float64) ([]float64, error) {
	options := job.Options{Method: job.Auto, Threads: c.Threads, MaxMemory: c.MaxMemory / 2} // both scans work at once
	length := scale * c.Blur
	op := sum.NewLog(sum.Spec{Sources: from.cells, Targets: to.cells, R: 2, Lambda: 1 / (length * length), Options: options})
	defer op.Close()
	logs, sums := make([]float64, len(amounts)), make([]float64, to.cells.N)
	for k, amount := range amounts {
		logs[k] = math.Log(amount)
	}
	return sums, op.LogSum(ctx, sum.Results{Sums: sums}, logs, smoothTol)
}
