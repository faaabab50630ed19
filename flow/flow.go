// Package flow reads a solved transport problem in the terms of its data: how
// much mass moved and how far, what was created and destroyed, whether the
// setting misleads, and where the points end up.
//
// The result of massdist.Transport comes with its [Summary], so only callers of the solvers need [Summarize].
package flow

import (
	"fmt"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/notice"
	"github.com/massdist/massdist/sinkhorn"
)

// Solution holds the fields of these names from a result of package sinkhorn or wasserstein.
type Solution struct {
	Value, Transport, Mass float64
	MarginalMu, MarginalNu []float64
	Beta, Gamma            []float64 // may be nil, which leaves out what the summary says of the blur's price
}

// Summary says what a plan does. The mass of μ, plus Created, less Destroyed, is the mass of ν.
type Summary struct {
	// Inflation is the plan's mass over what it would be if the weights were in
	// the unit that gives the measures a mean mass of 1. The regulariser pulls
	// the plan towards μ⊗ν, which grows with the square of the weights, so large
	// masses inflate the whole plan and small ones shrink it. Its shape stays the
	// same. The masses below are those of the plan divided by Inflation.
	Inflation float64

	Moved float64 // the plan's mass
	// Created is what points of μ send beyond their weight, and what points of ν do not receive.
	Created float64
	// Destroyed is what points of μ do not send, and what points of ν receive beyond their weight.
	Destroyed float64

	// BlurLoss is about the part of Destroyed, and of Created, that is due to the blur alone, and that even two equal
	// measures would lose. Spreading has a price, so less moves. It is 0 for partial transport.
	BlurLoss float64

	// Distance is the r-th root of the mean cost of what moved. The blur adds to it.
	Distance float64
	// Blur, Reach1 and Reach2 are λ, η₁ and η₂ as lengths. An exact plan has no blur.
	// In partial transport both reaches are the distance beyond which nothing moves.
	Blur, Reach1, Reach2 float64

	// Warnings say why the solution may not be what was meant.
	Warnings []string
	// Notices are the Warnings as values.
	Notices []*notice.Notice
}

// Summarize reads a solution of p, in which λ may be +Inf.
func Summarize(p sinkhorn.Problem, s Solution) (*Summary, error) {
	if _, _, err := job.Pair(p.Mu, p.Nu); err != nil {
		return nil, err
	}
	hasPrices := p.Eta1 > 0 && p.Eta2 > 0 || p.Mass > 0
	if !(p.R >= 1 && p.Lambda > 0 && hasPrices) {
		return nil, notice.New("bad-setting", "%v must be at least 1, and %v, %v and %v positive",
			setting.R, setting.Lambda, setting.Eta1, setting.Eta2)
	}
	if len(s.MarginalMu) != p.Mu.Len() || len(s.MarginalNu) != p.Nu.Len() {
		return nil, fmt.Errorf("marginals of %d and %d do not fit measures of %d and %d points",
			len(s.MarginalMu), len(s.MarginalNu), p.Mu.Len(), p.Nu.Len())
	}
	if p.Partial {
		return summarizePartial(p, s), nil
	}
	sum := &Summary{
		// Scaling both measures by m scales the optimum by m to the power 1 + 1/(1 + λη₁ + λη₂).
		Inflation: math.Pow(p.Mu.Mass()/2+p.Nu.Mass()/2, 1/(1+p.Lambda*(p.Eta1+p.Eta2))),
	}
	sum.Blur, sum.Reach1, sum.Reach2 = Lengths(p)
	sum.Moved = s.Mass / sum.Inflation
	if s.Mass > 0 {
		sum.Distance = math.Pow(s.Transport/s.Mass, 1/p.R)
	}
	if !math.IsInf(p.Eta1, 1) { // or else any difference is the solver's residual
		sum.Destroyed, sum.Created = sum.mismatch(p.Mu.Weights(), s.MarginalMu)
	}
	if !math.IsInf(p.Eta2, 1) {
		short, over := sum.mismatch(p.Nu.Weights(), s.MarginalNu)
		sum.Created += short
		sum.Destroyed += over
	}
	sum.checkLosses(p)
	sum.findBlurLoss(p, s)
	if !lopsided(p) { // the remedy for that cures this too
		sum.checkMasses(p, s)
	}
	return sum, nil
}

// Lengths returns λ, η₁ and η₂ as distances, and so undoes sinkhorn.LambdaFor and sinkhorn.EtaFor.
// In partial transport both reaches are the distance that costs η₁ + η₂.
func Lengths(p sinkhorn.Problem) (blur, reach1, reach2 float64) {
	if p.Partial {
		p.Eta1 += p.Eta2
		p.Eta2 = p.Eta1
	}
	return math.Pow(p.Lambda, -1/p.R), math.Pow(p.Eta1, 1/p.R), math.Pow(p.Eta2, 1/p.R)
}

// mismatch adds up how far a marginal falls short of the weights, and how far it exceeds them.
func (sum *Summary) mismatch(weights, marginal []float64) (short, over float64) {
	deflate := 1 / sum.Inflation
	for i, w := range weights {
		excess := marginal[i]*deflate - w
		// These are the negative and the positive part, without a branch to mispredict.
		short += (math.Abs(excess) - excess) / 2
		over += (math.Abs(excess) + excess) / 2
	}
	return short, over
}
