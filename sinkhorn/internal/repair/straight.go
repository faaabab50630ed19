package repair

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/ground"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
)

// Runs of firstRun neighbouring columns settle what they can among themselves, and then runs that are runStep times
// as long. After Newton's steps that leaves a tenth of the residual or less to cross the whole cloud.
const firstRun, runStep = 64, 16

// Straight takes each column's excess from its rows in proportion, and shares
// it out among the columns that lack mass, the nearest first. The rows keep their sums.
//
// Let pⱼ be column j scaled to sum 1, and Sⱼ its sum before its own weight and
// potential. By the convexity of KL, a unit that goes from column j to column k costs at most
//
//	KL(pⱼ ‖ pₖ) = λ·Σᵢ pᵢⱼ(cᵢₖ − cᵢⱼ) + log Sₖ − log Sⱼ,
//
// and changing the columns' sums costs their own KL on top. Minkowski's inequality
// bounds the first term by the mean cost under column j, which costs gives.
func Straight(p *dual.Problem, costs []float64) Bound {
	s := newStraight(p, costs)
	nats := p.ReverseKL
	if p.Y.Searchable() { // only then do the points of a run lie close together
		for run := firstRun; run < p.Y.N/2; run *= runStep {
			nats += s.settleRuns(run)
		}
	}
	s.addDoubts()
	moved := floats.Sum(s.lack)
	across := s.natsToShare(0, p.Y.N, moved)
	return Bound{Nats: nats + across, Price: across / moved}
}

// straight is the columns of a plan, with what they have yet to give and take.
type straight struct {
	*dual.Problem
	r             ground.Power
	excess, lack  []float64
	doubts        []float64
	costs, radii  []float64 // the mean cost under each column, and the distance that costs as much
	centreSquares []float64 // room for the squared distances from a run's centre
}

func newStraight(p *dual.Problem, costs []float64) *straight {
	n := p.Y.N
	s := &straight{
		Problem:       p,
		r:             ground.Power(p.R),
		costs:         costs,
		excess:        memory.Floats(n),
		lack:          memory.Floats(n),
		doubts:        memory.Floats(n),
		radii:         memory.Floats(n),
		centreSquares: memory.Floats(n),
	}
	p.ColumnMasses(s.excess)
	par.Range(p.Threads, n, func(lo, hi int) {
		for j := lo; j < hi; j++ {
			have := s.excess[j]
			want := p.Weight[j] - have
			size := math.Abs(p.V[j]) + math.Abs(p.LogColumnSum(j)) - p.Y.Logs[j] + p.Lambda*costs[j]
			s.doubts[j] = have * (p.MarginalError() + rounding(size))
			s.excess[j] = max(have-want, 0)
			s.lack[j] = max(want-have, 0)
			s.radii[j] = s.r.Root(max(costs[j], 0))
		}
	})
	return s
}

// addDoubts lets each column keep only the mass that it surely has. What it then lacks is known exactly,
// and what it gives away is known at its most.
func (s *straight) addDoubts() {
	floats.AddScaled(s.excess, 2, s.doubts)
	floats.Add(s.lack, s.doubts)
}

// settleRuns moves as much as it can within each run of so many columns, and returns the cost.
func (s *straight) settleRuns(run int) float64 {
	nats := make([]float64, (s.Y.N+run-1)/run)
	par.Each(s.Threads, len(nats), func(_, k int) { nats[k] = s.settle(k*run, min((k+1)*run, s.Y.N)) })
	return floats.Sum(nats)
}

// settle moves as much as it can within the columns lo to hi − 1, and returns the cost.
func (s *straight) settle(lo, hi int) float64 {
	excess, lack := floats.Sum(s.excess[lo:hi]), floats.Sum(s.lack[lo:hi])
	moved := min(excess, lack)
	if moved == 0 {
		return 0
	}
	nats := moved / excess * s.natsToShare(lo, hi, lack)
	floats.Scale(1-moved/excess, s.excess[lo:hi])
	floats.Scale(1-moved/lack, s.lack[lo:hi])
	return nats
}

// natsToShare returns the cost of sharing out all the excess of some columns among them, in proportion to their lacks.
func (s *straight) natsToShare(lo, hi int, totalLack float64) (nats float64) {
	lack, squares := s.lack[lo:hi], s.centreSquares[lo:hi]
	clear(squares)
	for a := range s.Y.Dim {
		axis := s.Y.Axis(a)[lo:hi]
		origin := axis[0] // a distant one would cost digits
		var centre float64
		for k, y := range axis {
			centre += lack[k] * (y - origin)
		}
		centre /= totalLack
		for k, y := range axis {
			offset := y - origin - centre
			squares[k] += offset * offset
		}
	}
	var spread, logSum float64 // the means of the cost from the centre, and of log S
	base := s.LogColumnSum(lo)
	for k, square := range squares {
		if lack[k] > 0 {
			spread += lack[k] * s.r.OfSquare(square)
			logSum += lack[k] * (s.LogColumnSum(lo+k) - base)
		}
	}
	spread /= totalLack
	logSum /= totalLack
	radius := s.r.Root(spread)
	for j := lo; j < hi; j++ {
		if s.excess[j] == 0 {
			continue
		}
		toCentre := s.radii[j] + math.Sqrt(s.centreSquares[j])
		cost := toCentre*toCentre + spread // for r = 2 the way from the centre is at right angles, on average
		if s.r != 2 {
			cost = s.r.Raise(toCentre + radius)
		}
		perUnit := s.Lambda*(cost-s.costs[j]) + logSum - (s.LogColumnSum(j) - base)
		nats += s.excess[j] * max(perUnit, 0)
	}
	return nats
}
