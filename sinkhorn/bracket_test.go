package sinkhorn_test

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// bracket returns the dual objective of some potentials, and the primal one of a feasible plan near theirs.
// The optimum lies between the two. It improves that plan until they are a width apart, or it cannot.
func (d *dense) bracket(beta, gamma []float64, width float64) (lower, upper float64) {
	lower = d.figures(beta, gamma).value
	plan := mat.NewDense(d.Mu.Len(), d.Nu.Len(), nil)
	plan.Apply(func(i, j int, _ float64) float64 {
		return math.Exp(d.logs[0][i] + d.logs[1][j] + d.Lambda*(beta[i]+gamma[j]-d.cost[i][j]))
	}, plan)
	rows, columns := wanted(d.Mu.Weights(), beta, d.Eta1), wanted(d.Nu.Weights(), gamma, d.Eta2)
	if d.Eta1 < d.Eta2 { // the softer side takes what the two masses differ by
		floats.Scale(floats.SumCompensated(columns)/floats.SumCompensated(rows), rows)
	} else {
		floats.Scale(floats.SumCompensated(rows)/floats.SumCompensated(columns), columns)
	}
	var transposed, fitted mat.Dense // in case it is the columns whose marginal is exact
	transposed.CloneFrom(plan.T())
	fitRows(&transposed, columns)
	fitted.CloneFrom(transposed.T())
	upper = d.primal(&fitted)
	const mostSteps = 80
	for step := 0; step < mostSteps && upper-lower > width; step++ {
		fitRows(plan, rows)
		upper = min(upper, d.primal(plan), d.primal(rounded(plan, rows, columns)))
		newtonStep(plan, rows, columns)
	}
	return lower, upper
}

func wanted(weights, potentials []float64, eta float64) []float64 {
	masses := make([]float64, len(weights))
	for i, w := range weights {
		masses[i] = w * math.Exp(-potentials[i]/eta)
	}
	return masses
}

func marginalsOf(plan *mat.Dense) (rows, columns []float64) {
	n, m := plan.Dims()
	rows, columns = make([]float64, n), make([]float64, m)
	for i := range rows {
		rows[i] = floats.SumCompensated(plan.RawRowView(i))
	}
	for j := range columns {
		columns[j] = floats.SumCompensated(mat.Col(nil, j, plan))
	}
	return rows, columns
}

func fitRows(plan *mat.Dense, rows []float64) {
	for i, want := range rows {
		if have := floats.SumCompensated(plan.RawRowView(i)); have > 1e-290 {
			floats.Scale(want/have, plan.RawRowView(i))
		}
	}
}

// rounded returns a plan with just these marginals, from one whose rows have theirs
// (Altschuler, Weed and Rigollet, 2017). Columns give up their excess, and a product makes up the rest.
func rounded(plan *mat.Dense, rows, columns []float64) *mat.Dense {
	_, have := marginalsOf(plan)
	var out mat.Dense
	out.Apply(func(_, j int, entry float64) float64 { return entry * min(columns[j]/max(have[j], 1e-300), 1) }, plan)
	lackX, lackY := marginalsOf(&out)
	for i := range lackX {
		lackX[i] = max(rows[i]-lackX[i], 0)
	}
	for j := range lackY {
		lackY[j] = max(columns[j]-lackY[j], 0)
	}
	if total := max(floats.Sum(lackX), floats.Sum(lackY)); total > 0 {
		out.RankOne(&out, 1/total, mat.NewVecDense(len(lackX), lackX), mat.NewVecDense(len(lackY), lackY))
	}
	return &out
}

// newtonStep scales the columns towards their marginals. It eliminates in the plan's
// Laplacian by adding positive numbers only, so links of any weakness keep their digits.
func newtonStep(plan *mat.Dense, rows, columns []float64) {
	var shares, links mat.Dense
	shares.Apply(func(i, _ int, entry float64) float64 { return entry / max(rows[i], 1e-300) }, plan)
	links.Mul(plan.T(), &shares)
	_, have := marginalsOf(plan)
	m := len(columns)
	lack, ground, diagonal := make([]float64, m), make([]float64, m), make([]float64, m)
	for j := range m {
		lack[j] = columns[j] - have[j]
		ground[j] = math.Abs(lack[j])/2 + 1e-15*columns[j] + 1e-300 // which keeps each step within two nats
	}
	for j := range m {
		later := links.RawRowView(j)[j+1:]
		diagonal[j] = ground[j] + floats.Sum(later)
		for k, link := range later {
			share := link / diagonal[j]
			floats.AddScaled(links.RawRowView(j + 1 + k)[j+1:], share, later)
			lack[j+1+k] += share * lack[j]
			ground[j+1+k] += share * ground[j]
		}
	}
	step := make([]float64, m)
	for j := m - 1; j >= 0; j-- {
		step[j] = (lack[j] + floats.Dot(links.RawRowView(j)[j+1:], step[j+1:])) / diagonal[j]
	}
	plan.Apply(func(_, j int, entry float64) float64 { return entry * math.Exp(step[j]) }, plan)
}

// primal returns the objective of a plan, by its definition. An exact marginal must hold to its rounding.
func (d *dense) primal(plan *mat.Dense) float64 {
	var terms []float64
	for i, costs := range d.cost {
		for j, c := range costs {
			entry := plan.At(i, j)
			terms = append(terms, entry*c, kl(entry, d.Mu.Weights()[i]*d.Nu.Weights()[j])/d.Lambda)
		}
	}
	rows, columns := marginalsOf(plan)
	return floats.SumCompensated(terms) + penalty(rows, d.Mu.Weights(), d.Eta1) +
		penalty(columns, d.Nu.Weights(), d.Eta2)
}

func penalty(marginal, weights []float64, eta float64) (sum float64) {
	if math.IsInf(eta, 1) && floats.Distance(marginal, weights, 1) < 1e-14*floats.Sum(weights) {
		return 0
	}
	for i, w := range weights {
		sum += kl(marginal[i], w)
	}
	return eta * sum
}

func kl(p, q float64) float64 {
	if p == 0 {
		return q
	}
	if e := (p - q) / q; math.Abs(e) < 1e-3 {
		return q * e * e * (1.0/2 - e*(1.0/6-e*(1.0/12-e/20)))
	}
	return p*(math.Log(p)-math.Log(q)) - p + q
}
