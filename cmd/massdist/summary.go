package main

import (
	"math"

	"github.com/massdist/massdist"
)

const (
	// A blur alone moves mass by 0.7 to 1.2 times itself in 1-D to 3-D, so it explains much of a distance
	// below mostlyBlur times itself.
	mostlyBlur = 1.5
	// shownInflation is how far from 1 the inflation must be to show in the four digits of a mass.
	shownInflation = 0.001
)

// summarize leads the report with what the plan does.
func (s *solved) summarize(res *massdist.Result) {
	sum := res.Summary
	s.jsonOnly.add("summary", report{
		{"moved", sum.Moved}, {"distance", sum.Distance}, {"created", sum.Created}, {"destroyed", sum.Destroyed},
		{"blur", sum.Blur}, {"reach1", sum.Reach1}, {"reach2", sum.Reach2}, {"inflation", sum.Inflation},
		{"blur_loss", sum.BlurLoss},
	})
	if empty := s.massless(); empty != nil {
		s.say("Nothing moved, since %s has no mass: %.4g was destroyed, and %.4g created.",
			empty.Name, sum.Destroyed, sum.Created)
		return
	}
	s.sayMasses(res)
	s.sayLengths(res)
}

func (s *solved) sayMasses(res *massdist.Result) {
	sum := res.Summary
	a, b := s.a.Measure.Mass(), s.b.Measure.Mass()
	distance, mean := s.length(sum.Distance), kindOfMean(res.Problem.R)
	if res.Problem.Balanced {
		s.say("All the mass, %.4g, moved by %s on average%s.", a, distance, mean)
	} else {
		share := percent(sum.Moved/a) + " of a's"
		if sum.Moved > a { // some was created before it set out
			share = percent(sum.Moved/b) + " of b's"
		}
		s.say("A mass of %.4g (%s) moved by %s on average%s.", sum.Moved, share, distance, mean)
		s.say("%.4g was destroyed (%s of a's mass), and %.4g created (%s of b's).",
			sum.Destroyed, percent(sum.Destroyed/a), sum.Created, percent(sum.Created/b))
		if sum.BlurLoss > 0 {
			s.say("About %s of what was destroyed is due to the blur alone.", percent(sum.BlurLoss/sum.Destroyed))
		}
	}
	if math.Abs(sum.Inflation-1) > shownInflation {
		s.say("These masses are the plan's divided by %.4g, a factor that comes only from the unit of the weights.",
			sum.Inflation)
	}
}

func (s *solved) sayLengths(res *massdist.Result) {
	sum := res.Summary
	if sum.Distance < mostlyBlur*sum.Blur {
		s.say("The blur is %s: finer detail is lost, and it accounts for much of that distance. "+
			"A smaller --blur shows more.", s.length(sum.Blur))
	} else if sum.Blur > 0 {
		s.say("The blur is %s: finer detail is lost.", s.length(sum.Blur))
	}
	if s.moved != "" && sum.Blur > 0 {
		s.say("Each moved point is a mean over about that length, which draws the points together.")
	}
	if res.Problem.Partial && !res.Problem.Balanced {
		s.say("The reach is %s: nothing moves further, and what finds no partner within it stays.", s.length(sum.Reach1))
	} else if sum.Reach1 != sum.Reach2 {
		s.say("The reach is %s for a and %s for b: the further mass would move, the more of it is changed instead.",
			s.length(sum.Reach1), s.length(sum.Reach2))
	} else if !res.Problem.Balanced {
		s.say("The reach is %s: over that distance about 60%% still moves, and the rest is destroyed and created.",
			s.length(sum.Reach1))
	}
}

// length shows a distance between a's points, with its unit if that is known.
func (p *pair) length(x float64) string { return lengthIn(x, p.a, p.input.Rescale) }
