package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/cmd/internal/answer"
	"github.com/massdist/massdist/cmd/massdist/internal/save"
)

// sumByLabel reports the plan summed by label, and returns nil if neither file has labels.
func (s *solved) sumByLabel(ctx context.Context, res *massdist.Result) (*massdist.ByLabel, error) {
	if s.a.Labels == nil && s.b.Labels == nil {
		return nil, nil
	}
	s.progress.show("summing the plan by label")
	summed, err := res.Plan.ByLabel(ctx, s.a.Labels, s.b.Labels)
	if err != nil {
		return nil, err
	}
	flows := []answer.Report{}
	for _, f := range summed.Flows {
		var flow answer.Report
		flow.AddIf("from", f.From, s.a.Labels != nil)
		flow.AddIf("to", f.To, s.b.Labels != nil)
		flow.Add("mass", f.Mass)
		flows = append(flows, flow)
	}
	s.JSONOnly.Add("flows", flows)
	s.sayFlows(summed.Flows)
	return summed, nil
}

// So many labels get a line, and so many destinations are named in one.
const mostLabelsSaid, mostDestinationsSaid = 20, 4

func (s *solved) sayFlows(flows []massdist.Flow) {
	if len(flows) == 0 {
		return
	}
	s.Say("The plan by label:")
	for lines := 0; len(flows) > 0; lines++ {
		if lines == mostLabelsSaid {
			s.Say("  and more, which --json lists.")
			return
		}
		end := 1
		for end < len(flows) && flows[end].From == flows[0].From {
			end++
		}
		s.Say("  %s", s.flowsInWords(flows[:end]))
		flows = flows[end:]
	}
}

// flowsInWords takes those from one label.
func (s *solved) flowsInWords(flows []massdist.Flow) string {
	name := func(label string) string { return cmp.Or(fmt.Sprintf("%.40s", label), "(no label)") }
	var sent, had float64
	for _, f := range flows {
		sent += f.Mass
	}
	for i, weight := range weightsOf(s.a) {
		if s.a.Labels == nil || s.a.Labels[i] == flows[0].From {
			had += weight
		}
	}
	sender := "a"
	if s.a.Labels != nil {
		sender = name(flows[0].From)
	}
	line := fmt.Sprintf("%s has %s and sends %s", sender, answer.Rounded(had), answer.Rounded(sent))
	if s.b.Labels == nil {
		return line
	}
	var parts []string
	for _, f := range flows[:min(len(flows), mostDestinationsSaid)] {
		parts = append(parts, fmt.Sprintf("%s to %s", answer.Percent(f.Mass/sent), name(f.To)))
	}
	if len(flows) > len(parts) {
		parts = append(parts, "…")
	}
	return line + ": " + strings.Join(parts, ", ")
}

// labelFields gives each point of a side the label that was carried to it, and its share. Where the format has only
// numbers, a label is its place among the other side's in sorted order, from 1, and 0 stands for none.
func labelFields(carried []massdist.Carried, labels []string) []save.Field {
	sorted := slices.Compact(slices.Sorted(slices.Values(labels)))
	at := func(i int) (c massdist.Carried) {
		if carried != nil {
			c = carried[i]
		}
		return c
	}
	label := save.Field{Name: "label", Text: func(i int) string { return at(i).Label }}
	label.Number = func(i int) float64 {
		if at(i).Share == 0 {
			return 0
		}
		place, _ := slices.BinarySearch(sorted, at(i).Label)
		return float64(place + 1)
	}
	share := save.Field{Name: "label_share", Number: func(i int) float64 { return at(i).Share }}
	if carried == nil {
		share.Text = func(int) string { return "" }
	}
	return []save.Field{label, share}
}
