package repair

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/ground"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
)

// plan is the last sweep's plan, scaled to a mass of 1, entry by entry.
type plan struct {
	sides   [2]*side // the rows, and the columns
	r       ground.Power
	lambda  float64
	threads int
}

// side is what a sweep found on one cloud.
type side struct {
	dim    int
	coords []float64 // row-major
	// An entry of the plan is exp(logScale of its row + logScale of its column − λ·cost).
	logScale []float64
	wanted   []twofold.Num
	lack     []twofold.Num // the wanted marginal less the plan's
	doubt    []float64     // how far that may be off
}

func newPlan(p *dual.Problem) *plan {
	x, y := newSide(p.X), newSide(p.Y)
	softness := 1 / (1 + p.RhoX())
	x.logScale, y.logScale = p.LogScales()
	for i := range p.Rows {
		x.wanted[i] = grown(p.X.Weights[i], softness*(p.Rows[i]-p.J))
		x.doubt[i] = x.wanted[i].Hi * (p.SumError() + rounding(2*math.Abs(p.Rows[i])) + p.Rounding)
	}
	for j, misfit := range p.Misfit {
		y.wanted[j] = grown(p.Y.Weights[j], -p.V[j]/p.RhoY())
		y.lack[j] = twofold.Of(-p.Weight[j] * math.Tanh(misfit/2))
		have := y.wanted[j].Hi - y.lack[j].Hi
		y.doubt[j] = math.Abs(have) * (p.SumError() + rounding(2*math.Abs(p.V[j])) + p.Rounding)
	}
	return &plan{sides: [2]*side{x, y}, r: ground.Power(p.R), lambda: p.Lambda, threads: p.Threads}
}

func newSide(c *cloud.Cloud) *side {
	s := &side{
		dim:    c.Dim,
		coords: memory.Floats(c.N * c.Dim),
		wanted: memory.Make[twofold.Num](c.N),
		lack:   memory.Make[twofold.Num](c.N),
		doubt:  memory.Floats(c.N),
	}
	for a := range c.Dim {
		for i, x := range c.Axis(a) {
			s.coords[i*c.Dim+a] = x
		}
	}
	return s
}

// grown returns weight·exp(log). Under a huge η it must keep a log that is far below the weight's last bit.
func grown(weight, log float64) twofold.Num {
	if math.Abs(log) < 1 {
		return twofold.Of(weight).Grow(math.Expm1(log))
	}
	return twofold.Of(math.Exp(math.Log(weight) + log))
}

func (s *side) point(i int32) []float64 { return s.coords[int(i)*s.dim:][:s.dim] }

// logEntry returns the log of the entry between point i of a side and point j of the other.
func (p *plan) logEntry(side int, i, j int32) float64 {
	from, to := p.sides[side], p.sides[1-side]
	return exponent(from.logScale[i], to.logScale[j], p.lambda, p.r.Cost(from.point(i), to.point(j)))
}

// exponent rounds alike from either end of an entry, so that its row and its column see the same number.
func exponent(one, other, lambda, cost float64) float64 {
	return float64(one+other) - float64(lambda*cost)
}

// eachEntry visits the logs of all the entries of point i of a side.
func (p *plan) eachEntry(side int, i int32, visit func(first int, logs []float64)) {
	from, to := p.sides[side], p.sides[1-side]
	var room [256]float64
	for first := 0; first < len(to.logScale); first += len(room) {
		logs := room[:min(len(room), len(to.logScale)-first)]
		p.r.Costs(logs, from.point(i), to.coords[first*to.dim:])
		for k, cost := range logs {
			logs[k] = exponent(from.logScale[i], to.logScale[first+k], p.lambda, cost)
		}
		visit(first, logs)
	}
}

// leastLog is the log of the least entry that recount adds up.
// The others are taken out of the plan, at no cost to speak of.
const leastLog = -80

// recount takes some points' marginals from the plan's entries one by one, to 32 digits, which leaves no doubt.
// An entry's rounding is then part of the plan, and can no longer pass for mass that must cross a gap.
func (p *plan) recount(ctx context.Context, side int, points []int32) error {
	s := p.sides[side]
	return par.For(ctx, p.threads, len(points), func(_, k int) error {
		i := points[k]
		lack := s.wanted[i]
		p.eachEntry(side, i, func(_ int, logs []float64) {
			for _, log := range logs {
				if log > leastLog {
					lack = lack.Plus(-math.Exp(log))
				}
			}
		})
		s.lack[i] = lack
		s.doubt[i] = 0
		return nil
	})
}
