package wasserstein

import (
	"context"
	"errors"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/simplex"
)

// sweeper solves unbalanced transport on a line by shooting.
//
// The optimal plan is monotone, so the first potential fixes all the rest: it
// gives the marginals of the first two points, the one that runs out first is
// followed by its neighbour, and the cost of that pair gives the neighbour's
// potential. Too high a start uses up the sources first and too low a start
// the targets, so bisection finds it. The sweeps from just above and just below
// agree as far as the plan's first gap, and the search starts again from there.
type sweeper struct {
	*problem
	logWeights [2][]float64
	ceiling    [2][]float64 // no optimal potential is higher
	sol        simplex.Solution
	budget     int64 // of steps
}

// front is where a sweep stands: at a source and a target that are matched.
type front struct {
	at  [2]int
	pot [2]twofold.Num
	// The sources so far outweigh the targets by surplus·exp(scale), in two
	// parts since the marginals may underflow.
	surplus, scale float64
}

// bySweeps tries the balanced plan, then at r = 1 the Lipschitz dual, then shooting.
func (p *problem) bySweeps(ctx context.Context) (*UnbalancedResult, error) {
	first, err := p.byBalancing(ctx)
	if err != nil {
		return nil, err
	}
	if p.goodGuess(first) {
		return first, nil
	}
	if p.R == 1 {
		if res, err := p.byLipschitzDual(ctx); err != nil || p.goodGuess(res) {
			return res, err
		}
	}
	// A sweep takes a step for each point, so merging pays if it spares half of them.
	merged := &simplex.Merged{Problem: p.Problem}
	if 2*(p.sites(0)+p.sites(1)) <= len(p.order[0])+len(p.order[1]) {
		if merged, err = p.Merge(ctx); err != nil {
			return nil, err
		}
	}
	s := newSweeper(&problem{Problem: merged.Problem})
	if err := s.run(ctx); err != nil {
		return nil, err
	}
	merged.Spread(&s.sol)
	res, err := p.bracket(ctx, &s.sol, "sort")
	if err == nil && !res.Converged && first != nil && first.Upper-first.Lower < res.Upper-res.Lower {
		first.Iterations = res.Iterations
		return first, nil
	}
	return res, err
}

// byBalancing brackets the value with the plan between evened masses. That is
// enough for measures that nearly agree and for a huge η, where shooting sees only ties.
func (p *problem) byBalancing(ctx context.Context) (*UnbalancedResult, error) {
	a, b := p.Sides[0].Weights, p.Sides[1].Weights
	sol, err := p.staircase(ctx, a, evened(b, a))
	if err != nil {
		return nil, err
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	var mass [2]twofold.Num
	for k, side := range p.Sides {
		for i, w := range side.Weights {
			mass[k] = mass[k].Add(w).Plus(w.Hi * math.Expm1(-sol.Potentials[k][i]/side.Eta))
		}
	}
	shift := p.stiffness() * math.Log1p(mass[0].Sub(mass[1]).Hi/mass[1].Hi)
	if !(math.Abs(shift) < job.Huge) {
		shift = 0
	}
	for k, pot := range sol.Potentials {
		for i := range pot {
			pot[i] += float64(1-2*k) * shift
		}
	}
	return p.bracketGuess(ctx, sol)
}

// bracketGuess brackets a solution that no search has finished. The result is nil if it is too poor to be finite.
func (p *problem) bracketGuess(ctx context.Context, sol *simplex.Solution) (*UnbalancedResult, error) {
	sol.Optimal = false
	res, err := p.bracket(ctx, sol, "sort")
	if errors.Is(err, errOverflow) {
		return nil, nil
	}
	return res, err
}

func newSweeper(p *problem) *sweeper {
	s := &sweeper{problem: p, budget: 2e7}
	for k, side := range p.Sides {
		n := len(side.Weights)
		s.logWeights[k], s.ceiling[k], s.sol.Potentials[k] = make([]float64, n), make([]float64, n), make([]float64, n)
		for i, w := range side.Weights {
			s.logWeights[k][i] = math.Log(w.Hi)
		}
		s.budget += 1500 * int64(n)
	}
	s.sol.Edges = make([]simplex.Edge, 0, len(s.ceiling[0])+len(s.ceiling[1]))
	// No point takes more than the other side can give. That puts a floor under
	// its potential, and so a ceiling on those of its neighbours.
	stiffness := p.stiffness()
	for k, side := range p.Sides {
		others, j := p.Sides[1-k].Coords, 0
		for i, x := range side.Coords {
			for j+1 < len(others) && others[j+1]-x <= x-others[j] {
				j++
			}
			s.ceiling[k][i] = p.R.Raise(x-others[j])*(1+1e-14) - stiffness*(s.logWeights[1-k][j]-1)
		}
	}
	return s
}

func (s *sweeper) run(ctx context.Context) error {
	// Each search is over a family of fronts that rises with its parameter.
	begin := func(i, j int) func(twofold.Num) front {
		return func(beta twofold.Num) front {
			f := front{at: [2]int{i, j}, pot: [2]twofold.Num{beta, beta.Neg().Plus(s.cost(i, j))}, scale: math.Inf(-1)}
			s.absorb(&f, 0)
			s.absorb(&f, 1)
			return f
		}
	}
	grain := 0x1p-50 * s.stiffness()
	f := s.search(ctx, begin(0, 0), twofold.Sum(s.cost(0, 0), -s.ceiling[1][0]), twofold.Of(s.ceiling[0][0]), grain, true)
	for s.more(&f, 0) && s.more(&f, 1) {
		if err := ctx.Err(); err != nil {
			return err
		}
		i, j := f.at[0], f.at[1]
		next := begin(i+1, j+1)
		lo, hi := f.pot[0].Plus(s.cost(i+1, j+1)).Plus(-s.cost(i, j+1)), f.pot[1].Neg().Plus(s.cost(i+1, j))
		switch {
		case s.budget < 0:
			f = s.commit(next(lo), next(lo), true)
		case !s.tooHigh(ctx, next(hi)):
			f = s.bridge(ctx, f, -1)
		case s.tooHigh(ctx, next(lo)):
			f = s.bridge(ctx, f, 1)
		default:
			f = s.search(ctx, next, lo, hi, grain, true)
		}
	}
	// What is left of one side is too light to have mattered.
	for k := range f.at {
		for s.more(&f, k) {
			s.advance(&f, k)
			s.record(f, s.logMass(&f, k))
		}
	}
	s.sol.Optimal = s.budget >= 0
	return ctx.Err()
}

// bridge goes on from a gap that was none: a surplus of the given sign, too
// small to be seen from before it, crosses. It searches for its logarithm.
func (s *sweeper) bridge(ctx context.Context, f front, sign float64) front {
	family := func(u twofold.Num) front {
		f.surplus, f.scale = sign, -sign*u.Hi
		return f
	}
	large, small := -1.0, 40.0 // as minus logarithms
	for small < job.Huge && s.tooHigh(ctx, family(twofold.Of(sign*small))) != (sign > 0) {
		large, small = small, 2*small
	}
	lo, hi := min(sign*large, sign*small), max(sign*large, sign*small)
	return s.search(ctx, family, twofold.Of(lo), twofold.Of(hi), 0x1p-52*small, false)
}

// search bisects a family of fronts down to grain, and records the plan as far as it is then certain.
func (s *sweeper) search(ctx context.Context, family func(twofold.Num) front, lo, hi twofold.Num, grain float64, fresh bool) front {
	for ctx.Err() == nil {
		width := hi.Sub(lo).Hi
		if width <= max(grain, 0x1p-100*math.Abs(lo.Hi)) {
			break
		}
		if mid := lo.Plus(width / 2); s.tooHigh(ctx, family(mid)) {
			hi = mid
		} else {
			lo = mid
		}
	}
	return s.commit(family(lo), family(hi), fresh)
}

// tooHigh sweeps on from f until it is plain whether the sources are too light.
func (s *sweeper) tooHigh(ctx context.Context, f front) bool {
	s.sol.Pivots++
	for {
		k := f.short()
		if s.budget--; !s.more(&f, k) || s.budget%(1<<16) == 0 && ctx.Err() != nil {
			return k == 0
		}
		if s.advance(&f, k); f.pot[k].Hi > s.ceiling[k][f.at[k]] {
			return k == 0
		}
	}
}

// commit records the steps on which two sweeps agree, and returns where they
// part. The pair that they stand on is recorded too if it is fresh.
func (s *sweeper) commit(f, twin front, fresh bool) front {
	if fresh {
		s.record(f, min(s.logMass(&f, 0), s.logMass(&f, 1)))
	}
	for k := f.short(); k == twin.short() && s.more(&f, k); k = f.short() {
		waiting := math.Log(math.Abs(f.surplus)) + f.scale
		s.advance(&f, k)
		s.advance(&twin, k)
		s.record(f, min(waiting, s.logMass(&f, k)))
	}
	return f
}

func (s *sweeper) record(f front, logFlow float64) {
	s.sol.Edges = append(s.sol.Edges, simplex.Edge{I: f.at[0], J: f.at[1], Flow: twofold.Of(math.Exp(min(logFlow, 1)))})
	for k, pot := range f.pot {
		s.sol.Potentials[k][f.at[k]] = pot.Hi - rounding*math.Abs(pot.Hi)
	}
}

// short returns the side that has run out.
func (f *front) short() int {
	if f.surplus > 0 {
		return 1
	}
	return 0
}

func (s *sweeper) more(f *front, k int) bool { return f.at[k]+1 < len(s.ceiling[k]) }

// advance moves on to the next point of side k.
func (s *sweeper) advance(f *front, k int) {
	f.at[k]++
	f.pot[k] = f.pot[1-k].Neg().Plus(s.cost(f.at[0], f.at[1]))
	s.absorb(f, k)
}

// absorb counts the marginal of the present point of side k into the surplus.
func (s *sweeper) absorb(f *front, k int) {
	sign, log := float64(1-2*k), s.logMass(f, k)
	if log > f.scale {
		f.surplus, f.scale = f.surplus*math.Exp(f.scale-log)+sign, log
	} else {
		f.surplus += sign * math.Exp(log-f.scale)
	}
}

func (s *sweeper) logMass(f *front, k int) float64 {
	x := f.pot[k].Hi / s.Sides[k].Eta
	if math.Abs(x) > job.Huge {
		x = math.Copysign(job.Huge, x) // still far past underflow, and safe to subtract
	}
	return s.logWeights[k][f.at[k]] - x
}
