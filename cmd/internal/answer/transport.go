package answer

import (
	"fmt"
	"math"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/notice"
)

const (
	// A blur alone moves mass by 0.7 to 1.2 times itself in 1-D to 3-D, so it explains much of a distance
	// below mostlyBlur times itself.
	mostlyBlur = 1.5
	// shownInflation is how far from 1 the inflation must be to show in the four digits of a mass.
	shownInflation = 0.001
)

// Sides is what the words on a plan need to know besides its result.
type Sides struct {
	Masses [2]float64
	Empty  string // the name of a side that has no mass, if one has none
	Moved  bool   // whether the reader gets A's points, moved along the map
}

// Summarize leads the page with what a plan does.
func (p *Page) Summarize(res *massdist.Result, sides Sides) {
	sum := res.Summary
	p.JSONOnly.Add("summary", Report{
		{"moved", sum.Moved}, {"distance", sum.Distance}, {"created", sum.Created}, {"destroyed", sum.Destroyed},
		{"blur", sum.Blur}, {"reach1", sum.Reach1}, {"reach2", sum.Reach2}, {"inflation", sum.Inflation},
		{"blur_loss", sum.BlurLoss},
	})
	if sides.Empty != "" {
		p.Say("Nothing moved, since %s has no mass: %.4g was destroyed, and %.4g created.",
			sides.Empty, sum.Destroyed, sum.Created)
		return
	}
	p.sayMasses(res, sides.Masses)
	p.sayLengths(res, sides.Moved)
}

func (p *Page) sayMasses(res *massdist.Result, masses [2]float64) {
	sum := res.Summary
	a, b := masses[0], masses[1]
	distance, mean := p.length(sum.Distance), kindOfMean(res.Problem.R)
	if res.Problem.Balanced {
		p.Say("All the mass, %.4g, moved by %s on average%s.", a, distance, mean)
	} else {
		share := Percent(sum.Moved/a) + " of a's"
		if sum.Moved > a { // some was created before it set out
			share = Percent(sum.Moved/b) + " of b's"
		}
		p.Say("A mass of %.4g (%s) moved by %s on average%s.", sum.Moved, share, distance, mean)
		p.Say("%.4g was destroyed (%s of a's mass), and %.4g created (%s of b's).",
			sum.Destroyed, Percent(sum.Destroyed/a), sum.Created, Percent(sum.Created/b))
		if sum.BlurLoss > 0 {
			p.Say("About %s of what was destroyed is due to the blur alone.", Percent(sum.BlurLoss/sum.Destroyed))
		}
	}
	if math.Abs(sum.Inflation-1) > shownInflation {
		p.Say("These masses are the plan's divided by %.4g, a factor that comes only from the unit of the weights.",
			sum.Inflation)
	}
}

func (p *Page) sayLengths(res *massdist.Result, moved bool) {
	sum := res.Summary
	if sum.Distance < mostlyBlur*sum.Blur {
		p.Say("The blur is %s: finer detail is lost, and it accounts for much of that distance. "+
			"A smaller %v shows more.", p.length(sum.Blur), setting.Blur)
	} else if sum.Blur > 0 {
		p.Say("The blur is %s: finer detail is lost.", p.length(sum.Blur))
	}
	if moved && sum.Blur > 0 {
		p.Say("Each moved point is a mean over about that length, which draws the points together.")
	}
	if res.Problem.Partial && !res.Problem.Balanced {
		p.Say("The reach is %s: nothing moves further, and what finds no partner within it stays.", p.length(sum.Reach1))
	} else if sum.Reach1 != sum.Reach2 {
		p.Say("The reach is %s for a and %s for b: the further mass would move, the more of it is changed instead.",
			p.length(sum.Reach1), p.length(sum.Reach2))
	} else if !res.Problem.Balanced {
		p.Say("The reach is %s: over that distance about 60%% still moves, and the rest is destroyed and created.",
			p.length(sum.Reach1))
	}
}

// kindOfMean names the mean of order r, unless it is the plain one.
func kindOfMean(r float64) string {
	switch r {
	case 1:
		return ""
	case 2:
		return " (root mean square)"
	}
	return fmt.Sprintf(" (the mean of order %g)", r)
}

// AddTransport reports the figures of uot.
func (p *Page) AddTransport(res *massdist.Result, tol float64) {
	problem := res.Problem
	if problem.Debias {
		p.Say("The divergence is %.4g; it is 0 for equal measures.", UnsignedZero(res.Divergence))
		p.Report.Add("divergence", res.Divergence)
		p.Report.Add("divergence_error", res.DivergenceError)
	}
	p.Report.Add("value", res.Value)
	if problem.Exact {
		p.Report.Add("lower", res.Lower)
		p.Report.Add("upper", res.Upper)
	}
	p.Report.Add("transport", res.Transport)
	p.Report.Add("mass", res.Mass)
	blurred := !problem.Exact && !problem.NoMassA && !problem.NoMassB
	p.Report.AddIf("residual", res.Residual, blurred)
	p.Report.AddIf("gap", res.Gap, !blurred || !problem.Balanced)
	p.Report.Add("error", res.Error)
	p.Report.Add("iterations", res.Iterations)
	p.Report.Add("converged", res.Converged)
	p.AddProblem(problem, tol)
	p.addParams(res.Params)
}

// AddWasserstein reports the figures of an exact, balanced plan.
func (p *Page) AddWasserstein(res *massdist.Result, distance float64) {
	p.Report.Extend(Report{{"cost", res.Value}, {"distance", distance}, {"r", res.Problem.R}})
	p.addParams(res.Params)
}

// AddProblem reports the terms of one that has its defaults.
func (p *Page) AddProblem(problem massdist.Problem, tol float64) {
	p.Report.Extend(Report{{"r", problem.R}, {"lambda", problem.Lambda}})
	p.Report.AddIf("eta1", problem.Eta1, problem.Mass == 0)
	p.Report.AddIf("eta2", problem.Eta2, problem.Mass == 0)
	if problem.Partial {
		p.Report.Add("partial", true)
	}
	p.Report.Add("tol", tol)
}

// addParams reports the method, and NFFT3's parameters if it ran.
func (p *Page) addParams(params fastsum.Params) {
	p.Report.Add("method", string(params.Method))
	if params.Patches > 0 {
		p.Report.Add("nfft", Report{
			{"patches", params.Patches}, {"bandwidth", params.Bandwidth}, {"cutoff", params.Cutoff}, {"order", params.Order},
		})
	}
}

// PlanCut returns a warning if the entries from a threshold on hold too little of a plan's mass, and otherwise nil.
func PlanCut(held, mass, threshold float64) *notice.Notice {
	const noticeable = 0.1
	if held >= (1-noticeable)*mass {
		return nil
	}
	return notice.New("plan-cut", "the plan's entries hold only %s of its mass, since those below %.3g are left out: "+
		"lower %v, or take a smaller blur", Percent(held/mass), threshold, setting.Threshold)
}
