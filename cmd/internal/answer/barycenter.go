package answer

import (
	"math"

	"github.com/massdist/massdist/barycenter"
)

// AddBarycenter reports one, in words and in figures.
func (p *Page) AddBarycenter(problem barycenter.Problem, res *barycenter.Result, onGrid bool, tol float64) {
	m := res.Measure
	if onGrid {
		p.Say("The barycenter is an image on the inputs' grid, of mass %.4g.", m.Mass())
	} else {
		p.Say("The barycenter has %d points and a mass of %.4g. It is a local minimum.", m.Len(), m.Mass())
	}
	p.Say("Its mean divergence from the inputs is %.4g.", UnsignedZero(res.Value))
	p.Say("The blur is %s: finer detail hardly counts.", p.length(1/math.Sqrt(problem.Lambda)))
	p.Report = Report{
		{"value", res.Value}, {"error", res.Error}, {"points", m.Len()}, {"mass", m.Mass()},
		{"iterations", res.Iterations}, {"converged", res.Converged},
		{"r", 2.0}, {"lambda", problem.Lambda}, {"eta", problem.Eta}, {"tol", tol},
	}
	p.JSONOnly.Extend(Report{{"shares", res.Shares}, {"divergences", res.Divergences}})
}
