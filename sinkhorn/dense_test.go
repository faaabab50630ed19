package sinkhorn_test

import (
	"math"

	"gonum.org/v1/gonum/floats"

	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/sinkhorn"
)

// dense works on the whole cost matrix, straight from the definitions.
type dense struct {
	sinkhorn.Problem
	cost [][]float64
	logs [2][]float64 // of the weights
}

func newDense(p sinkhorn.Problem) *dense {
	d := &dense{Problem: p}
	for side, weights := range [][]float64{p.Mu.Weights(), p.Nu.Weights()} {
		for _, w := range weights {
			d.logs[side] = append(d.logs[side], math.Log(w))
		}
	}
	for i := range p.Mu.Len() {
		row := make([]float64, p.Nu.Len())
		for j := range row {
			row[j] = math.Pow(tc.Distance(p.Mu.Point(i), p.Nu.Point(j)), p.R)
		}
		d.cost = append(d.cost, row)
	}
	return d
}

// sums returns log Σ weight·exp(λ(potential − cost)) over the other side, for each point of this one.
func (d *dense) sums(side int, potential []float64) []float64 {
	out, terms := make([]float64, len(d.logs[side])), make([]float64, len(potential))
	for i := range out {
		for j := range terms {
			at := [2]int{i, j}
			terms[j] = d.logs[1-side][j] + d.Lambda*(potential[j]-d.cost[at[side]][at[1-side]])
		}
		out[i] = logSumExp(terms)
	}
	return out
}

// logSumExp skips the terms that no double could show, which in a sharp problem are nearly all.
func logSumExp(terms []float64) float64 {
	top, sum := floats.Max(terms), 0.0
	for _, term := range terms {
		if term > top-60 {
			sum += math.Exp(term - top)
		}
	}
	return top + math.Log(sum)
}

// sweep is the paper's iteration.
func (d *dense) sweep(gamma []float64) (newBeta, newGamma []float64) {
	newBeta = d.sums(0, gamma)
	floats.Scale(-1/(1/d.Eta1+d.Lambda), newBeta)
	newGamma = d.sums(1, newBeta)
	floats.Scale(-1/(1/d.Eta2+d.Lambda), newGamma)
	return newBeta, newGamma
}

// figures are those of a pair of potentials. All but value and logMass are relative to the mass.
type figures struct {
	value, logMass, transport, residual, gap float64
	marginals                                [2][]float64
}

func (d *dense) figures(beta, gamma []float64) (f figures) {
	potentials := [2][]float64{beta, gamma}
	for side, eta := range []float64{d.Eta1, d.Eta2} {
		logs := d.sums(side, potentials[1-side])
		for i := range logs {
			logs[i] += d.logs[side][i] + d.Lambda*potentials[side][i]
		}
		f.logMass = floats.LogSumExp(logs)
		for i, log := range logs {
			weight, logWant := math.Exp(d.logs[side][i]), d.logs[side][i]-potentials[side][i]/eta
			have, want := math.Exp(log-f.logMass), math.Exp(logWant-f.logMass)
			f.marginals[side], f.residual = append(f.marginals[side], have), f.residual+math.Abs(have-want)
			switch {
			case weight == 0:
			case math.IsInf(eta, 1):
				f.value += weight * potentials[side][i]
			default:
				f.gap += eta * (have*(log-logWant) - have + want)
				f.value -= eta * weight * math.Expm1(-potentials[side][i]/eta)
			}
		}
	}
	f.value += (d.Mu.Mass()*d.Nu.Mass() - math.Exp(f.logMass)) / d.Lambda
	for i, row := range d.cost {
		for j, c := range row {
			f.transport += c * math.Exp(d.logs[0][i]+d.logs[1][j]+d.Lambda*(beta[i]+gamma[j]-c)-f.logMass)
		}
	}
	return f
}
