package plot

import (
	"math"
	"slices"

	"github.com/massdist/massdist/measure"
)

// interval is a thin slice of a line, which its heaviest point represents.
type interval struct {
	point            int
	weight, marginal float64
}

// intervals cuts a window into n, and returns those that have mass.
func intervals(a axis, m *measure.Measure, marginal []float64, n int) []interval {
	all := make([]interval, n)
	weights := m.Weights()
	for i, x := range m.Coords() {
		if !a.holds(x) {
			continue
		}
		s := &all[a.bin(x, n)]
		if s.weight == 0 || weights[i] > weights[s.point] {
			s.point = i
		}
		s.weight += weights[i]
		s.marginal += marginal[i]
	}
	return slices.DeleteFunc(all, func(s interval) bool { return s.weight == 0 })
}

// planPanel shows a one-dimensional plan with a across and b upwards.
func (t TransportData) planPanel(v *view) panel {
	f := frame{x: v.axes[0], y: v.axes[0], bins: v.lineBins()}
	f.x.name, f.y.name = "from "+f.x.name+" in a", "to "+f.y.name+" in b"
	pitchA, pitchB := pitch(t.A, 0), pitch(t.B, 0)
	if t.Plan == nil {
		at := func(i int) (x, y, mass float64) { return t.A.Coords()[i], t.Map[i], t.MarginalA[i] }
		return f.masses("Where mass moved, on average", scale{high: colorInk}, layer{t.A.Len(), at, pitchA, 0})
	}
	from := intervals(f.x, t.A, t.MarginalA, 4*f.bins)
	to := intervals(f.y, t.B, t.MarginalB, 4*f.bins)
	mass := t.samplePlan(from, to)
	at := func(k int) (x, y, amount float64) {
		return t.A.Coords()[from[k/len(to)].point], t.B.Coords()[to[k%len(to)].point], mass[k]
	}
	return f.masses("The plan", scale{high: colorInk}, layer{len(mass), at, pitchA, pitchB})
}

// samplePlan estimates the mass between each pair of intervals. Each row is scaled
// to its true marginal, since a plan sharper than an interval falls between the samples.
func (t TransportData) samplePlan(from, to []interval) []float64 {
	mass := make([]float64, len(from)*len(to))
	for i, source := range from {
		row := mass[i*len(to):][:len(to)]
		top := math.Inf(-1)
		for j, target := range to {
			row[j] = t.Plan(source.point, target.point) + math.Log(target.weight)
			top = max(top, row[j])
		}
		sum := 0.0
		for j := range row {
			row[j] = math.Exp(row[j] - top)
			sum += row[j]
		}
		for j := range row {
			row[j] *= source.marginal / sum
		}
	}
	return mass
}
