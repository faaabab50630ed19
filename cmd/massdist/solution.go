package main

import (
	"io"
	"math"

	"github.com/spf13/pflag"

	"github.com/massdist/massdist/cmd/massdist/internal/plot"
	"github.com/massdist/massdist/flow"
	"github.com/massdist/massdist/load"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

// solved is a task whose answer is a transport plan between two files.
type solved struct {
	pair
	at        number
	inflation float64 // as in flow.Summary
}

func (s *solved) addOutputFlags(flags *pflag.FlagSet) {
	flags.StringVar(&s.out, "out", "", "write each point's potential, marginal, map and gradients to this CSV `file`")
	flags.StringVar(&s.plot, "plot", "", "draw the solution in this PNG or SVG `file`")
	flags.StringVar(&s.moved, "moved", "", "write a's points, moved along the map, to this CSV, .npy or PLY `file`; with --as colors, its recoloured picture")
	s.at = number{value: 1, valid: func(x float64) bool { return x >= 0 && x <= 1 }, want: "a number from 0 to 1"}
	flags.Var(&s.at, "at", "the share of the way for --moved")
	flags.StringVar(&s.plan, "plan", "", "write the plan's entries to this CSV `file`")
}

// needsMap reports whether an output shows where a's points go.
func (s *solved) needsMap() bool { return s.out != "" || s.plot != "" || s.moved != "" }

// solution is a transport plan, point by point.
type solution struct {
	potentials, marginals, maps [2][]float64
	gradients                   [2]measure.Gradient
	more                        []column
	logDensity                  func(i, j int) float64
}

// writeSolution queues --out, --moved and --plot.
func (s *solved) writeSolution(sol solution, title string) {
	s.writePoints(func() []column {
		var maps [2][]float64
		for side := range maps {
			maps[side], _ = s.inUnits(sol.maps[side])
		}
		columns := []column{{"potential", sol.potentials, false}, {"marginal", sol.marginals, false}, {"map", maps, true}}
		return append(append(columns, s.gradientColumns("", sol.gradients)...), sol.more...)
	})
	s.writeMoved(sol.maps[0])
	s.write(s.plot, func(w io.Writer) error {
		scene, format, err := s.scene(title)
		if err != nil {
			return err
		}
		destinations, _ := s.inUnits(sol.maps[0])
		return plot.Transport(w, format, plot.TransportData{
			Scene: scene, MarginalA: sol.marginals[0], MarginalB: sol.marginals[1], Inflation: s.inflation, Map: destinations, Plan: sol.logDensity,
		})
	})
}

// summarize leads the report with what the plan does, and warns where it misleads.
func (s *solved) summarize(p sinkhorn.Problem, solution flow.Solution) error {
	sum, err := flow.Summarize(p, solution)
	if err != nil {
		return err
	}
	s.warn(sum.Warnings...)
	s.inflation = sum.Inflation
	s.addSummary(sum)
	a, b, balanced := p.Mu.Mass(), p.Nu.Mass(), math.IsInf(min(p.Eta1, p.Eta2), 1)
	if balanced {
		s.say("All the mass, %.4g, moved by %s on average%s.", a, s.length(sum.Distance), kindOfMean(p.R))
	} else {
		share := percent(sum.Moved/a) + " of a's"
		if sum.Moved > a { // some was created before it set out
			share = percent(sum.Moved/b) + " of b's"
		}
		s.say("A mass of %.4g (%s) moved by %s on average%s.", sum.Moved, share, s.length(sum.Distance), kindOfMean(p.R))
		s.say("%.4g was destroyed (%s of a's mass), and %.4g created (%s of b's).", sum.Destroyed, percent(sum.Destroyed/a), sum.Created, percent(sum.Created/b))
	}
	if math.Abs(sum.Inflation-1) > 0.001 {
		s.say("These masses are the plan's divided by %.4g, a factor that comes only from the unit of the weights.", sum.Inflation)
	}
	if sum.Distance < 1.5*sum.Blur { // a blur alone moves mass by 0.7 to 1.2 times itself in 1-D to 3-D
		s.say("The blur is %s: finer detail is lost, and it accounts for much of that distance. A smaller --blur shows more.", s.length(sum.Blur))
	} else if sum.Blur > 0 {
		s.say("The blur is %s: finer detail is lost.", s.length(sum.Blur))
	}
	if s.moved != "" && sum.Blur > 0 {
		s.say("Each moved point is a mean over about that length, which draws the points together.")
	}
	if sum.Reach1 != sum.Reach2 {
		s.say("The reach is %s for a and %s for b: beyond it, mass is changed rather than moved.", s.length(sum.Reach1), s.length(sum.Reach2))
	} else if !balanced {
		s.say("The reach is %s: beyond it, mass is destroyed and created rather than moved.", s.length(sum.Reach1))
	}
	return nil
}

func (s *solved) addSummary(sum *flow.Summary) {
	s.jsonOnly.add("summary", report{
		{"moved", sum.Moved}, {"distance", sum.Distance}, {"created", sum.Created}, {"destroyed", sum.Destroyed},
		{"blur", sum.Blur}, {"reach1", sum.Reach1}, {"reach2", sum.Reach2}, {"inflation", sum.Inflation},
	})
}

// length shows a distance between a's points, with its unit if that is known.
func (p *pair) length(x float64) string { return lengthIn(x, p.a, p.input.Rescale) }

// withMass returns the measure, or nil for a file that has no mass.
func withMass(d *load.Data) *measure.Measure {
	if d.NoMass {
		return nil
	}
	return d.Measure
}
