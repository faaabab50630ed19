package fourier

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/cnfft"
	"github.com/massdist/massdist/internal/cut"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/sum/fourier/near"
	"github.com/massdist/massdist/internal/sum/fourier/patch"
	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/notice"
)

// linear is a sum in the linear form: waves of patches, then the near field.
type linear struct {
	method.Spec
	crowded float64 // as in cut.Spec
	price   float64

	fixed     *cnfft.Fastsum // takes the patches' place if the caller fixes the bandwidth
	fixedInfo job.Info
	notices   []*notice.Notice   // why there is no such sum, although the caller has asked for one
	waves     [][]*patch.Patch   // the patches of one wave have disjoint targets
	near      *near.Field        // what the patches leave
	rests     map[int]*near.Rest // by cut
	whole     *near.Whole        // for the targets of no patch
	maxBytes  float64

	team patch.Team
	form method.Quadratic
}

func newLinear(spec method.Spec) *linear {
	s := &linear{Spec: spec, team: patch.NewTeam(spec.Threads), rests: map[int]*near.Rest{}}
	s.near = near.New(s.Sources, s.Targets, s.Form)
	s.whole = near.NewWhole(s.Sources, s.Targets, s.Form)
	s.whole.Slope = s.Slope
	return s
}

// Price plans the sum.
func (s *linear) Price(ctx context.Context, _ *method.Call, rival float64) (_ float64, err error) {
	if rival <= leastPrice(&s.Spec) {
		return math.Inf(1), nil
	}
	ladder := s.ladder(s.Tol)
	if s.Bandwidth > 0 && !s.Slope {
		err = s.planFixed(ladder)
	}
	if err == nil && s.fixed == nil {
		err = s.plan(ctx, ladder)
	}
	if s.exact() { // the last digits then cost little, and spare the caller an error estimate
		const roundingOnly = 1e-18
		ladder = s.ladder(roundingOnly)
	}
	if !s.whole.Empty() {
		s.whole.Kernel = ladder.Whole()
	}
	return s.price, err
}

func (s *linear) ladder(tol float64) *cut.Ladder {
	return cut.NewLadder(cut.Spec{
		Kernel: s.Kernel, Dim: s.Targets.Dim, Diameter: s.Diameter, Spacing: s.Spacing(), Tol: tol, Slope: s.Slope,
		Crowded: s.crowded,
	})
}

// exact reports whether the plan has no Fourier sum, so that only rounding limits it.
func (s *linear) exact() bool { return s.fixed == nil && len(s.waves) == 0 }

// Close frees NFFT3's plans.
func (s *linear) Close() {
	s.team.Close()
	if s.fixed != nil {
		s.fixed.Close()
	}
}

func (s *linear) Info() job.Info {
	info := s.fixedInfo
	if s.fixed == nil {
		var all []*patch.Patch
		for _, wave := range s.waves {
			all = append(all, wave...)
		}
		info = patch.Describe(all, job.Direct)
	}
	info.Notices = s.notices
	if !s.exact() {
		info.Error = s.Tol
	}
	return info
}

func (s *linear) Apply(ctx context.Context, c *method.Call) (_ method.Rows, err error) {
	switch {
	case !s.Form:
		_, err = s.run(ctx, c.Sums, c.Weights)
	case s.spectrumSuffices():
		c.Sums[0], err = s.run(ctx, nil, c.Weights)
	default:
		var spectral float64
		fill := func(rows []float64) { spectral, err = s.run(ctx, rows, c.Weights) }
		c.Sums[0] = s.form.Of(s.Threads, c.Weights, fill)
		c.Sums[0] += spectral
	}
	return nil, err
}

// spectrumSuffices reports whether the whole sum is one patch from a cloud onto itself.
// Its spectrum then gives a quadratic form, and no row is needed.
func (s *linear) spectrumSuffices() bool {
	onePatch := len(s.waves) == 1 && len(s.waves[0]) == 1
	return onePatch && s.waves[0][0].Symmetric() && s.near.Empty() && s.whole.Empty()
}

// run takes the sums into dst. It also returns the part of a Form that the spectrum gave, and that dst lacks.
func (s *linear) run(ctx context.Context, dst, w []float64) (form float64, err error) {
	outputs := []output{{patch.Value, dst}}
	if s.Slope {
		outputs = s.slopes(dst)
	}
	if form, err = s.runPatches(ctx, outputs, w); err != nil {
		return 0, err
	}
	return form, s.addNear(ctx, dst, w)
}

// addNear adds what no patch has summed.
func (s *linear) addNear(ctx context.Context, dst, w []float64) error {
	if !s.near.Empty() {
		if err := s.near.Sum(ctx, s.Threads, dst, w); err != nil {
			return err
		}
	}
	return s.whole.Sum(ctx, s.Threads, dst, w)
}

// output is where the patches' sum goes, under some operator.
type output struct {
	op  patch.Operator
	dst []float64
}

// slopes returns an output for each axis that dst has a run of targets for.
func (s *linear) slopes(dst []float64) (outputs []output) {
	for run := range slices.Chunk(dst, s.Targets.N) {
		outputs = append(outputs, output{patch.Operator(len(outputs)), run})
	}
	return outputs
}

func (s *linear) runPatches(ctx context.Context, outputs []output, w []float64) (form float64, err error) {
	if s.fixed != nil {
		return 0, s.fixed.Apply(outputs[0].dst, w)
	}
	for _, out := range outputs {
		par.Range(s.Threads, len(out.dst), func(lo, hi int) { clear(out.dst[lo:hi]) })
	}
	for _, wave := range s.waves {
		design := func(i int) patch.Design { return wave[i].Design }
		err := s.team.Run(ctx, len(wave), design, s.maxBytes, func(team patch.Team, i int) error {
			p := wave[i]
			if err := p.Load(ctx, team, w); err != nil {
				return err
			}
			if s.Form && p.Symmetric() { // only the root is, so it is alone in its wave
				form += p.Form(team)
				return nil
			}
			for _, out := range outputs {
				if err := p.Evaluate(ctx, team, out.op, out.dst); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return 0, err
		}
	}
	return form, nil
}
