// Package grid finds the debiased barycenter of images, as weights on their grid.
//
// The iteration is that of Janati, Cuturi and Gramfort, "Debiased Sinkhorn
// barycenters" (2020), here with penalties on the marginals, momentum and a bound.
// Costs are in units of 1/λ. With K the kernel exp(−λ‖x − y‖²), ρ = λη and
// κ = ρ/(1 + ρ), the least of Σ shareₖ·divergence(α, μₖ) is a constant plus the saddle value
//
//	max over gₖ, min over d ≥ 0, of  Σ shareₖ ρ⟨μₖ, 1 − exp(−gₖ/ρ)⟩ − ⟨d, G⟩ + ½⟨d, Kd⟩
//
// where G is the shares' power mean, of order 1 − κ, of the sums K(μₖ exp gₖ). For
// an infinite η that is the geometric mean. The barycenter is α = d·G^κ, each gₖ is the
// potential of μₖ against it, and d scales its plan against itself. The constant is
// −½ Σ shareₖ·value(μₖ, μₖ), without the term in the squared mass.
package grid

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/job"
)

// Problem is images of one shape, of which measure.FromPixels or FromVoxels places the cells.
type Problem struct {
	Shape       []int       // the last axis runs fastest
	Images      [][]float64 // each has some mass
	Shares      []float64   // positive, with sum 1
	Lambda, Eta float64
	Tol         float64
	job.Options
}

// The stages that lead up to the problem.
const (
	// The first stage's λ is at most this, at which a flat start takes some 30 sweeps.
	firstLambda = 300
	// lambdaStep halves the blur from stage to stage.
	lambdaStep = 4
	// A coarse grid has at least so many cells to a blur, and along its longest side.
	cellsPerBlur, fewestCells = 1.4, 16
	// A stage that only gives a start ends at this residual, or after so many sweeps.
	roughResidual, roughSweeps = 3e-3, 200
)

// Start returns a solver on the images' own grid, near the solution. It gets there by
// rising λ, on grids just fine enough for each blur. It calls progress after each sweep.
func Start(ctx context.Context, p Problem, progress func(lambda, residual float64)) (*Solver, error) {
	lambdas := []float64{p.Lambda}
	for lambdas[0] > firstLambda {
		lambdas = slices.Insert(lambdas, 0, lambdas[0]/lambdaStep)
	}
	var last *snapshot
	for _, lambda := range lambdas {
		s, err := newSolver(ctx, p, lambda, coarseness(p.Shape, lambda))
		if err != nil {
			return nil, err
		}
		err = s.solveRoughly(ctx, last, progress)
		s.Close()
		if err != nil {
			return nil, err
		}
		last = s.snapshot()
	}
	s, err := newSolver(ctx, p, p.Lambda, 1)
	if err != nil {
		return nil, err
	}
	if err := s.startFrom(ctx, last, true); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// solveRoughly goes from the stage before, which may be nil, to where the next can start.
func (s *Solver) solveRoughly(ctx context.Context, from *snapshot, progress func(lambda, residual float64)) error {
	if err := s.startFrom(ctx, from, false); err != nil {
		return err
	}
	for n := 0; n < roughSweeps && s.Residual > roughResidual; n++ {
		if err := s.Sweep(ctx); err != nil {
			return err
		}
		progress(s.lambda, s.Residual)
	}
	return nil
}

// coarseness returns how many cells along each axis may be merged at λ.
func coarseness(shape []int, lambda float64) int {
	side := float64(slices.Max(shape))
	return max(1, int(min(side/math.Sqrt(lambda)/cellsPerBlur, side/fewestCells)))
}
