package wasserstein

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/simplex"
)

// Shooting solves unbalanced transport on a line.
//
// The optimal plan is monotone, so the first potential fixes all the rest. It gives the marginals of the first source
// and the first target. The one that runs out first is followed by its neighbour, and the cost of the new pair gives
// the neighbour's potential. Such a pass along the line is a sweep.
//
// Too high a start uses up the sources first, and too low a start the targets, so bisection finds the right one.
// The sweeps from just above and just below it agree as far as the plan's first gap: a place that no mass
// crosses, where both sides run out together. The search starts again from there.

// Shooting gives up after this many steps. A bisection takes about fifty sweeps.
const (
	baseSteps     = 2e7
	stepsPerPoint = 1500
)

// sweeper is the state of the shooting.
type sweeper struct {
	*problem
	logWeights [2][]float64
	ceiling    [2][]float64     // no optimal potential is higher
	sol        simplex.Solution // as far as it is certain. Its Pivots count the sweeps.
	stepsLeft  int64
}

// front is where a sweep stands: at a source and a target that are matched.
type front struct {
	at  [2]int
	pot [2]twofold.Num
	// The marginals of the sources so far outweigh those of the targets by
	// surplus·exp(logScale). It has two parts, since the marginals may underflow.
	surplus, logScale float64
}

// family gives the fronts among which a bisection searches. The higher its parameter, the lighter are the sources.
type family func(parameter twofold.Num) front

func (p *problem) byShooting(ctx context.Context) (res *UnbalancedResult, err error) {
	// A sweep takes a step for each point, so merging pays if it spares half of them.
	merged := &simplex.Merged{Problem: p.Problem}
	if 2*(p.sites(0)+p.sites(1)) <= p.Size() {
		if merged, err = p.Merge(ctx); err != nil {
			return nil, err
		}
	}
	s := newSweeper(&problem{Problem: merged.Problem})
	if err := s.run(ctx); err != nil {
		return nil, err
	}
	merged.Spread(&s.sol)
	return p.bracket(ctx, &s.sol, methodSort)
}

func newSweeper(p *problem) *sweeper {
	s := &sweeper{problem: p, stepsLeft: baseSteps + stepsPerPoint*int64(p.Size())}
	s.sol.Edges = make([]simplex.Edge, 0, p.Size())
	for side, cloud := range p.Sides {
		s.sol.Potentials[side] = make([]float64, len(cloud.Weights))
		s.logWeights[side] = make([]float64, len(cloud.Weights))
		for i, w := range cloud.Weights {
			s.logWeights[side][i] = math.Log(w.Hi)
		}
	}
	s.ceiling = [2][]float64{s.ceilings(0), s.ceilings(1)}
	return s
}

// ceilings bounds the optimal potentials of a side from above. No point takes more mass than the other side
// can give. That puts a floor under its potential, and so a ceiling on those of the points that face it.
func (s *sweeper) ceilings(side int) []float64 {
	const costRounding = 1e-14
	stiffness := s.stiffness()
	own, others := s.Sides[side].Coords, s.Sides[1-side].Coords
	ceilings := make([]float64, len(own))
	nearest := 0
	for i, x := range own {
		for nearest+1 < len(others) && others[nearest+1]-x <= x-others[nearest] {
			nearest++
		}
		floor := stiffness * (s.logWeights[1-side][nearest] - 1)
		ceilings[i] = s.R.Raise(x-others[nearest])*(1+costRounding) - floor
	}
	return ceilings
}

// run fills in s.sol, from one gap of the plan to the next.
func (s *sweeper) run(ctx context.Context) error {
	precision := rounding * s.stiffness() // of a potential, at which the marginals are right to their rounding
	lowest := twofold.Sum(s.cost(0, 0), -s.ceiling[1][0])
	highest := twofold.Of(s.ceiling[0][0])
	f := s.startBetween(s.bisect(ctx, s.startingAt(0, 0), lowest, highest, precision))
	for s.hasNext(&f, 0) && s.hasNext(&f, 1) {
		if err := ctx.Err(); err != nil {
			return err
		}
		// If there is a gap after f, the next source's potential is free
		// within the range that keeps the two pairs across the gap feasible.
		i, j := f.at[0], f.at[1]
		next := s.startingAt(i+1, j+1)
		lo := f.pot[0].Plus(s.cost(i+1, j+1)).Plus(-s.cost(i, j+1))
		hi := f.pot[1].Neg().Plus(s.cost(i+1, j))
		switch {
		case s.stepsLeft < 0: // any plan will do
			f = s.startBetween(next(lo), next(lo))
		case !s.tooHigh(ctx, next(hi)):
			f = s.crossGap(ctx, f, -1)
		case s.tooHigh(ctx, next(lo)):
			f = s.crossGap(ctx, f, 1)
		default:
			f = s.startBetween(s.bisect(ctx, next, lo, hi, precision))
		}
	}
	// What is left of one side is too light to have mattered.
	for side := range f.at {
		for s.hasNext(&f, side) {
			s.advance(&f, side)
			s.record(f, s.logMarginal(&f, side))
		}
	}
	s.sol.Optimal = s.stepsLeft >= 0
	return ctx.Err()
}

// startingAt returns the fronts at source i and target j with no surplus from before, by the source's potential.
func (s *sweeper) startingAt(i, j int) family {
	return func(beta twofold.Num) front {
		gamma := beta.Neg().Plus(s.cost(i, j))
		f := front{at: [2]int{i, j}, pot: [2]twofold.Num{beta, gamma}, logScale: math.Inf(-1)}
		s.addMarginal(&f, 0)
		s.addMarginal(&f, 1)
		return f
	}
}

// crossGap goes on from a gap that was none. A surplus of the given sign crosses it, which
// was too small to be seen from before. This searches for the logarithm of that surplus.
func (s *sweeper) crossGap(ctx context.Context, f front, sign float64) front {
	withSurplus := func(u twofold.Num) front {
		f.surplus = sign
		f.logScale = -sign * u.Hi
		return f
	}
	// The surplus lies between exp(−large) and exp(−small). The first guess is from all of the mass to its rounding.
	large, small := -1.0, 40.0
	for small < job.Huge {
		tooSmall := s.tooHigh(ctx, withSurplus(twofold.Of(sign*small))) == (sign > 0)
		if tooSmall {
			break
		}
		large, small = small, 2*small
	}
	lo, hi := min(sign*large, sign*small), max(sign*large, sign*small)
	return s.recordCommonSteps(s.bisect(ctx, withSurplus, twofold.Of(lo), twofold.Of(hi), 0x1p-52*small))
}

// bisect narrows the range of a family's parameter to a precision, or to
// the 32 digits that it has. It returns the fronts at both ends.
func (s *sweeper) bisect(
	ctx context.Context, fronts family, lo, hi twofold.Num, precision float64,
) (below, above front) {
	for ctx.Err() == nil {
		width := hi.Sub(lo).Hi
		if width <= max(precision, 0x1p-100*math.Abs(lo.Hi)) {
			break
		}
		mid := lo.Plus(width / 2)
		if s.tooHigh(ctx, fronts(mid)) {
			hi = mid
		} else {
			lo = mid
		}
	}
	return fronts(lo), fronts(hi)
}

// tooHigh sweeps on from f until a side has no point left, or its potential passes the ceiling.
// It reports whether those were the sources, which then were too light.
func (s *sweeper) tooHigh(ctx context.Context, f front) bool {
	s.sol.Pivots++
	for {
		side := f.exhausted()
		s.stepsLeft--
		if !s.hasNext(&f, side) || stopped(ctx, int(s.stepsLeft)) {
			return side == 0
		}
		s.advance(&f, side)
		if f.pot[side].Hi > s.ceiling[side][f.at[side]] {
			return side == 0
		}
	}
}

// startBetween is recordCommonSteps for fronts after a gap, whose first pair is not in the plan yet.
func (s *sweeper) startBetween(below, above front) front {
	s.record(below, min(s.logMarginal(&below, 0), s.logMarginal(&below, 1)))
	return s.recordCommonSteps(below, above)
}

// recordCommonSteps adds to the plan the steps on which two sweeps agree, and returns the front where they part.
func (s *sweeper) recordCommonSteps(below, above front) front {
	for {
		side := below.exhausted()
		if side != above.exhausted() || !s.hasNext(&below, side) {
			return below
		}
		logSurplus := math.Log(math.Abs(below.surplus)) + below.logScale
		s.advance(&below, side)
		s.advance(&above, side)
		s.record(below, min(logSurplus, s.logMarginal(&below, side)))
	}
}

// record adds the pair at f to the plan, with its potentials rounded down.
func (s *sweeper) record(f front, logFlow float64) {
	flow := math.Exp(min(logFlow, 1)) // the masses are near 1, so no optimal flow is larger
	s.sol.Edges = append(s.sol.Edges, simplex.Edge{I: f.at[0], J: f.at[1], Flow: twofold.Of(flow)})
	for side, pot := range f.pot {
		s.sol.Potentials[side][f.at[side]] = pot.Hi - rounding*math.Abs(pot.Hi)
	}
}

// exhausted returns the side whose present point has run out of mass.
func (f *front) exhausted() int {
	if f.surplus > 0 {
		return 1
	}
	return 0
}

func (s *sweeper) hasNext(f *front, side int) bool { return f.at[side]+1 < len(s.ceiling[side]) }

// advance moves on to the next point of a side.
func (s *sweeper) advance(f *front, side int) {
	f.at[side]++
	f.pot[side] = f.pot[1-side].Neg().Plus(s.cost(f.at[0], f.at[1]))
	s.addMarginal(f, side)
}

// addMarginal counts the marginal of the present point of a side into the surplus.
func (s *sweeper) addMarginal(f *front, side int) {
	sign := simplex.Sign(side)
	log := s.logMarginal(f, side)
	if log > f.logScale {
		f.surplus = f.surplus*math.Exp(f.logScale-log) + sign
		f.logScale = log
	} else {
		f.surplus += sign * math.Exp(log-f.logScale)
	}
}

// logMarginal returns log w − potential/η for the present point of a side.
func (s *sweeper) logMarginal(f *front, side int) float64 {
	x := f.pot[side].Hi / s.Sides[side].Eta
	if math.Abs(x) > job.Huge {
		x = math.Copysign(job.Huge, x) // still far past underflow, and safe to subtract
	}
	return s.logWeights[side][f.at[side]] - x
}
