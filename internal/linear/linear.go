// Package linear plans and runs kernel sums between two trees, in their sorted
// order. Each pair's error is at most Tol·max|K|.
package linear

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/cnfft"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/mixture"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/scan"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/fourier/patch"
	"github.com/massdist/massdist/internal/tree"
)

// Spec is what to sum.
type Spec struct {
	Kernel           mixture.Kernel
	Sources, Targets *tree.Tree
	Tol              float64
	Diameter         float64 // bounds every distance; needed only above three dimensions

	Slope bool // Apply gives the gradient, to Tol·max|K′|
	Form  bool // the sources are the targets, and only Quadratic is called
}

// MinTol is the tolerance at which rounding takes over.
const MinTol = 1e-13

// Sum is a planned sum, for one goroutine at a time.
type Sum struct {
	Spec
	Cost  float64 // estimated nanoseconds of one sum on one thread
	Exact bool    // only rounding limits it

	diameter  float64
	line      *scan.Line
	fixed     *cnfft.Fastsum
	fixedInfo job.Info
	waves     [][]*patch.Patch // the patches of one wave have disjoint targets
	near      nearField
	maxBytes  float64
	team      patch.Team
	scratch   []*scratch
	rows      []float64
}

type scratch struct {
	pairs         simd.Pairs
	spans, halved []simd.Span
	rows          [blockSize]int32
}

// New plans a sum. It raises the tolerance to MinTol.
func New(ctx context.Context, spec Spec, o job.Options) (*Sum, error) {
	s := &Sum{Spec: spec, team: patch.NewTeam(o.Threads), near: nearField{rests: map[int]*simd.Radial{}}}
	s.Tol = max(s.Tol, MinTol)
	box := s.box()
	s.diameter = max(box.Diagonal(), s.Diameter)
	for range o.Threads {
		s.scratch = append(s.scratch, &scratch{pairs: simd.Pairs{X: &s.Targets.Points, Y: &s.Sources.Points}})
	}
	ladder := mixture.NewLadder(s.Kernel, s.diameter, s.Tol, s.Slope)
	var err error
	switch {
	case o.Method == job.Auto && s.Targets.Dim == 1 && !s.Kernel.Smooth():
		kappa := 1 / s.Kernel.Scale
		if s.Kernel.Kind == mixture.Energy {
			kappa = 0
		}
		s.line, s.Exact = scan.New(s.Sources.Coords, s.Targets.Coords, kappa, o.Threads), true
	case o.Method == job.Direct || s.Targets.Dim > 3 || s.diameter == 0:
		s.near.add(ladder, s.Targets, 0, 0)
	case o.Bandwidth > 0 && !s.Slope:
		err = s.planFixed(ladder, o)
	default:
		err = s.plan(ctx, ladder, o)
	}
	if err != nil {
		return nil, err
	}
	// Where all pairs are summed anyway, the last digits cost little and spare the caller an error estimate.
	if rest := s.near.rests[0]; s.line == nil && s.fixed == nil && len(s.waves) == 0 && rest != nil {
		*rest, s.Exact = mixture.NewLadder(s.Kernel, s.diameter, 1e-18, s.Slope).Rest(0), true
		if o.Method == job.Direct {
			rest.Reach = math.Inf(1)
		}
	}
	return s, nil
}

func (s *Sum) box() tree.Box {
	box := s.Sources.Root().Box
	box.Join(&s.Targets.Root().Box)
	return box
}

// Max returns max|K| over all pairs.
func (s *Sum) Max() float64 { return s.Kernel.Max(s.diameter) }

// Close frees NFFT3's plans.
func (s *Sum) Close() {
	s.team.Close()
	if s.fixed != nil {
		s.fixed.Close()
	}
}

// Info tells what was planned.
func (s *Sum) Info() job.Info {
	switch {
	case s.line != nil:
		return job.Info{Method: job.Scan}
	case s.fixed != nil:
		return s.fixedInfo
	}
	var all []*patch.Patch
	for _, wave := range s.waves {
		all = append(all, wave...)
	}
	return patch.Describe(all, job.Direct)
}

// Apply sets dst[i] = Σ K(xᵢ − yⱼ) w[j]. For a slope dst has such a run for each axis.
func (s *Sum) Apply(ctx context.Context, dst, w []float64) error {
	_, err := s.run(ctx, dst, w)
	return err
}

// Quadratic returns wᵀKw for a Form.
func (s *Sum) Quadratic(ctx context.Context, w []float64) (float64, error) {
	if len(s.waves) == 1 && len(s.waves[0]) == 1 && s.waves[0][0].Symmetric() && len(s.near.blocks) == 0 {
		return s.run(ctx, nil, w)
	}
	if s.rows == nil {
		s.rows = memory.Floats(len(w))
	}
	form, err := s.run(ctx, s.rows, w)
	return form + par.Sum(len(s.team), len(w), func(_, lo, hi int) float64 { return floats.Dot(w[lo:hi], s.rows[lo:hi]) }), err
}

// run also returns the part of a Form that the spectrum gave, and that dst lacks.
func (s *Sum) run(ctx context.Context, dst, w []float64) (form float64, err error) {
	switch {
	case s.line != nil:
		s.runLine(dst, w)
		return 0, ctx.Err()
	case s.fixed != nil:
		if err := s.fixed.Apply(dst, w); err != nil {
			return 0, err
		}
	default:
		par.Range(len(s.team), len(dst), func(lo, hi int) { clear(dst[lo:hi]) })
	}
	weights := func(lo, hi int, _ []float64) ([]float64, float64) { return w[lo:hi], 0 }
	for _, wave := range s.waves {
		err := s.team.Run(ctx, len(wave), func(i int) patch.Design { return wave[i].Design }, s.maxBytes, func(team patch.Team, i int) error {
			p := wave[i]
			_, err := p.Load(ctx, team, weights)
			switch {
			case err != nil:
			case s.Form && p.Symmetric(): // only the root is, so it is alone in its wave
				form += p.Form(team)
			case s.Slope:
				for a := 0; a < s.Targets.Dim && err == nil; a++ {
					err = p.Evaluate(ctx, team, patch.Operator(a), dst[a*s.Targets.N:])
				}
			default:
				err = p.Evaluate(ctx, team, patch.Value, dst)
			}
			return err
		})
		if err != nil {
			return 0, err
		}
	}
	return form, s.addNear(ctx, dst, w)
}

func (s *Sum) runLine(dst, w []float64) {
	switch energy := s.Kernel.Kind == mixture.Energy; {
	case s.Slope:
		s.line.Sum(dst, w, scan.Sign, -1/s.Kernel.Scale) // the energy kernel's scale is 1
	case energy:
		s.line.Sum(dst, w, scan.Distance, -1)
	default:
		s.line.Sum(dst, w, scan.One, 1)
	}
}
