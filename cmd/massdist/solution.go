package main

import (
	"cmp"
	"context"
	"io"

	"github.com/spf13/pflag"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/cmd/internal/answer"
	"github.com/massdist/massdist/cmd/massdist/internal/plot"
	"github.com/massdist/massdist/cmd/massdist/internal/save"
	"github.com/massdist/massdist/measure"
)

// solved is a task whose answer is a transport plan between two files.
type solved struct {
	pair
	at        number
	threshold number // of --plan
}

func (s *solved) addOutputFlags(flags *pflag.FlagSet) {
	flags.StringVar(&s.out, "out", "", "write each point's potential, marginal, map and gradients to this CSV, .npy or PLY `file`")
	flags.StringVar(&s.plot, "plot", "", "draw the solution in this PNG or SVG `file`")
	flags.StringVar(&s.moved, "moved", "", "write a's points, moved along the map, to this CSV, .npy or PLY `file`; "+
		"with --as colors, its recoloured picture")
	s.at = number{value: 1, valid: func(x float64) bool { return x >= 0 && x <= 1 }, want: "a number from 0 to 1"}
	flags.Var(&s.at, "at", "the share of the way for --moved")
	flags.BoolVar(&s.keepColumns, "keep-columns", false, "a CSV from --moved also gets a's other columns")
	for i, side := range sideNames {
		flags.StringVar(&s.sides[i].Labels, "labels-"+side, "", "sum the plan by this `column` of file "+side+", and carry it across")
	}
	flags.StringVar(&s.plan, "plan", "", "write the plan's entries to this CSV `file`")
}

// present says what the plan does, warns where it misleads, and queues the outputs.
func (s *solved) present(ctx context.Context, res *massdist.Result, title string) error {
	s.warn(res.Warnings...)
	sides := answer.Sides{Masses: [2]float64{massOf(s.a), massOf(s.b)}, Moved: s.moved != ""}
	if empty := s.massless(); empty != nil {
		sides.Empty = empty.Name
	}
	s.Summarize(res, sides)
	s.writePlan(ctx, res, cmp.Or(s.threshold.value, res.Plan.DefaultThreshold()))
	labels, err := s.sumByLabel(ctx, res)
	if err != nil {
		return sideError{err}
	}
	if s.out == "" && s.plot == "" && s.moved == "" {
		return nil
	}
	s.progress.show("finding the map")
	destinations, err := res.Plan.Map(ctx)
	if err != nil {
		return sideError{err}
	}
	if s.out != "" {
		if err := s.writeSolution(ctx, res, destinations, labels); err != nil {
			return sideError{err}
		}
	}
	s.writeMoved(destinations)
	s.write(s.plot, func(w io.Writer) error { return s.draw(w, res, destinations, title) })
	return nil
}

// writeSolution queues --out. It is given where a's points go.
func (s *solved) writeSolution(ctx context.Context, res *massdist.Result, destinations []float64, labels *massdist.ByLabel) error {
	origins, err := res.Plan.Transpose().Map(ctx)
	if err != nil {
		return err
	}
	var ofValue, ofDivergence [2]measure.Gradient
	if ofValue[0], ofValue[1], err = res.Gradients(ctx); err != nil {
		return err
	}
	if res.Problem.Debias {
		if ofDivergence[0], ofDivergence[1], err = res.DivergenceGradients(ctx); err != nil {
			return err
		}
	}
	var carried [2][]save.Field
	if labels != nil {
		carried = [2][]save.Field{labelFields(labels.A, s.b.Labels), labelFields(labels.B, s.a.Labels)}
	}
	s.writePoints(func() []column {
		var maps [2][]float64
		maps[0], _ = s.inUnits(destinations)
		maps[1], _ = s.inUnits(origins)
		columns := []column{
			{name: "potential", values: [2][]float64{res.A.Potential, res.B.Potential}},
			{name: "marginal", values: [2][]float64{res.A.Marginal, res.B.Marginal}},
			{name: "map", values: maps, perAxis: true},
		}
		columns = append(columns, s.gradientColumns("", ofValue)...)
		if res.Problem.Debias {
			columns = append(columns, s.gradientColumns("divergence_", ofDivergence)...)
		}
		return columns
	}, carried)
	return nil
}

func (s *solved) draw(w io.Writer, res *massdist.Result, destinations []float64, title string) error {
	scene, format, err := s.scene(title)
	if err != nil {
		return err
	}
	data := plot.TransportData{
		Scene: scene, MarginalA: res.A.Marginal, MarginalB: res.B.Marginal, Inflation: res.Summary.Inflation,
	}
	data.Map, _ = s.inUnits(destinations)
	if !res.Problem.Exact && s.massless() == nil { // a sample of the pairs would miss a sparse plan's entries
		data.Plan = res.Plan.LogDensity
	}
	return plot.Transport(w, format, data)
}
