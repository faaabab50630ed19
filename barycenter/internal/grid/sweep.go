package grid

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
)

const (
	// depth is how far below its largest value log d may sink. From there a cell
	// can still come back, and it adds less than rounding to any sum.
	depth = 40
	// longestStep keeps one sweep from taking log d past overflow.
	longestStep = 30
)

// Sweep moves on from the last sweep, if there was one, and takes a plain step in d and then in each gₖ.
func (s *Solver) Sweep(ctx context.Context) error {
	s.advance()
	err := s.each(ctx, len(s.inputs)+1, func(l *lane, k int) error {
		if k == len(s.inputs) {
			return s.blur(ctx, l, s.kd, s.d.now)
		}
		in := s.inputs[k]
		return s.blur(ctx, l, in.sums, floats.AddTo(l.work, in.logs, in.g.now))
	})
	if err != nil {
		return err
	}
	s.takeMean()
	misfit, withMomentum := s.stepOwn()
	err = s.each(ctx, len(s.inputs), func(l *lane, k int) error {
		s.evaluate(l, s.inputs[k])
		return nil
	})
	if err != nil {
		return err
	}
	s.updateShifts()
	err = s.each(ctx, len(s.inputs), func(l *lane, k int) error { return s.stepInput(ctx, l, s.inputs[k]) })
	if err != nil {
		return err
	}
	s.dual = 0
	for _, in := range s.inputs {
		s.dual += in.share * in.dual
		misfit += in.share * in.misfit
		withMomentum += in.share * in.withMomentum
	}
	s.Residual = misfit / s.mass
	if math.IsNaN(s.Residual) { // a step so long that the masses overflowed
		s.Residual = math.Inf(1)
	}
	s.observe(s.Residual, withMomentum)
	return nil
}

// takeMean sets G. The form with expm1 and log1p keeps its digits as the order nears 0.
func (s *Solver) takeMean() {
	par.Range(s.threads, len(s.mean), func(lo, hi int) {
		mean := s.mean[lo:hi]
		if s.order == 0 {
			clear(mean)
			for _, in := range s.inputs {
				floats.AddScaled(mean, in.share, in.sums[lo:hi])
			}
			return
		}
		copy(mean, s.inputs[0].sums[lo:hi])
		for _, in := range s.inputs[1:] {
			for i, x := range in.sums[lo:hi] {
				mean[i] = max(mean[i], x)
			}
		}
		term, total := s.lanes[0].work[lo:hi], s.lanes[0].more[lo:hi]
		clear(total)
		for _, in := range s.inputs {
			simd.Expm1(term, floats.SubTo(term, in.sums[lo:hi], mean), s.order, 0)
			floats.AddScaled(total, in.share*math.Exp(in.shift), term)
		}
		for i, x := range total {
			mean[i] += math.Log1p(max(x, -1+0x1p-53)) / s.order
		}
	})
}

// stepOwn takes the step d·√(G/Kd), which is Newton's for a smooth change, and sets α.
// It returns the misfit of the masses, and the step's product with the momentum.
func (s *Solver) stepOwn() (misfit, withMomentum float64) {
	d := s.d
	s.mass = simd.Exp(s.planMass, floats.AddTo(s.planMass, d.now, s.mean), 1, 0)
	s.own = simd.Exp(s.ownMass, floats.AddTo(s.ownMass, d.now, s.kd), 1, 0)
	for i, now := range d.now {
		d.next[i] = now + clamp((s.mean[i]-s.kd[i])/2, -longestStep, longestStep)
	}
	floor := simd.Max(d.next) - depth
	for i, next := range d.next {
		if next < floor {
			next = floor
			d.next[i] = floor
		}
		s.alpha[i] = next + s.kappa*s.mean[i]
		misfit += math.Abs(s.planMass[i] - s.ownMass[i])
		withMomentum += 2 * s.ownMass[i] * (next - d.now[i]) * (next - d.last[i])
	}
	return misfit, withMomentum
}

func clamp(x, lo, hi float64) float64 {
	if x < lo {
		return lo
	}
	if x > hi {
		return hi
	}
	return x
}

// evaluate sets an input's term of the objective, and its imbalance.
func (s *Solver) evaluate(l *lane, in *input) {
	if s.order == 0 {
		in.dual = floats.Dot(in.weights, in.g.now)
		return
	}
	simd.Expm1(l.work, in.g.now, -1/s.rho, -in.shift/s.kappa)
	in.dual = -s.rho * floats.Dot(in.weights, l.work)
	asked := floats.Sum(s.marginal(l.work, in))
	simd.Exp(l.work, floats.SubTo(l.work, in.sums, s.mean), s.order, in.shift)
	in.imbalance = math.Log(asked / floats.Dot(s.planMass, l.work))
}

// marginal returns μ·exp(−potential/ρ), which the plan's marginal should equal. It may use room.
func (s *Solver) marginal(room []float64, in *input) []float64 {
	if s.order == 0 {
		return in.weights
	}
	simd.Exp(room, floats.AddScaledTo(room, in.logs, -1/s.rho, in.g.now), 1, -in.shift/s.kappa)
	return room
}

// shiftGain is the share of Newton's step that a shift takes at first. That step holds α fixed, but
// a shift also reshapes G, the more the further apart the images lie. On random problems
// gains from 0.1 up could diverge, and 0.05 took a third fewer sweeps than none.
const shiftGain = 0.05

// updateShifts adds to each potential a constant towards evening out its masses.
// Plain steps would take about ρ sweeps for that. They are safe, though, so each setback leaves more to them.
func (s *Solver) updateShifts() {
	if s.order == 0 {
		return
	}
	gain := math.Ldexp(shiftGain, -s.setbacks)
	for _, in := range s.inputs {
		if !math.IsNaN(in.imbalance) {
			in.shift += gain * clamp(in.imbalance, -longestStep, longestStep) / (2 + 1/s.rho)
		}
	}
	logTotal := s.logShiftedShares() // which must be 0
	for _, in := range s.inputs {
		in.shift -= logTotal
	}
}

// logShiftedShares returns log Σ share·exp(shift), with all its digits where the shifts are tiny.
func (s *Solver) logShiftedShares() float64 {
	var excess, total float64
	for _, in := range s.inputs {
		excess += in.share * math.Expm1(in.shift)
		total += in.share * math.Exp(in.shift)
	}
	if excess < -0.5 { // expm1 has lost the digits of small terms
		return math.Log(total)
	}
	return math.Log1p(excess)
}

// stepInput takes Sinkhorn's step between α and one image.
func (s *Solver) stepInput(ctx context.Context, l *lane, in *input) error {
	g := in.g
	if err := s.halfStep(ctx, l, in, floats.AddScaledTo(l.work, s.alpha, -s.kappa, in.sums)); err != nil {
		return err
	}
	marginal := s.marginal(l.more, in)
	off := floats.SubTo(l.work, g.now, g.next)
	in.misfit = 0
	in.withMomentum = 0
	for j, m := range marginal {
		in.withMomentum += m * off[j] * (g.last[j] - g.next[j])
		off[j] = clamp(off[j]/s.kappa, -longestStep, longestStep)
	}
	simd.Expm1(off, off, 1, 0)
	for j, m := range marginal {
		in.misfit += m * math.Abs(off[j])
	}
	return nil
}

// halfStep sets an input's next potential from the scaling of its plan on the barycenter's side.
func (s *Solver) halfStep(ctx context.Context, l *lane, in *input, scaling []float64) error {
	err := s.blur(ctx, l, in.g.next, scaling)
	floats.Scale(-s.kappa, in.g.next)
	floats.AddConst(-(1+s.kappa)*in.shift, in.g.next)
	return err
}
