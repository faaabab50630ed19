package massdist

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/massdist/massdist/notice"
)

// Flow is the mass that goes from the points of A with one label to those of B with another.
type Flow struct {
	From, To string // empty for a side without labels
	Mass     float64
}

// Carried is the label that most of a point's mass came from or went to.
type Carried struct {
	Label string
	Share float64 // of the point's mass; 0 if it has none
}

// ByLabel is a plan summed by label.
type ByLabel struct {
	// Flows are in the order of From, and then the largest first. One below a millionth of the plan's mass is left out.
	Flows []Flow
	// A has B's label for each point of A, and B has A's for each point of B. One is nil if the other side has no labels.
	A, B []Carried
}

const (
	// mostLabels keeps a column of ids from being taken for labels. Each label costs one sum.
	mostLabels = 1000
	// leastFlow is the share of the mass that the default tolerance leaves in doubt.
	leastFlow = 1e-6
)

// ByLabel takes a label for each point of A, of B, or of both. Those of a side without labels are nil.
func (p *Plan) ByLabel(ctx context.Context, a, b []string) (res *ByLabel, err error) {
	if err := p.check(ctx); err != nil {
		return nil, err
	}
	rows, columns := p.Dims()
	if a == nil && b == nil || a != nil && len(a) != rows || b != nil && len(b) != columns {
		return nil, fmt.Errorf("there are %d and %d labels, for %d and %d points", len(a), len(b), rows, columns)
	}
	res = &ByLabel{}
	masses := map[[2]string]float64{}
	if a != nil {
		add := func(from, to string, mass float64) { masses[[2]string{from, to}] = mass }
		if res.B, err = p.Transpose().carry(ctx, a, b, add); err != nil {
			return nil, err
		}
	}
	if b != nil {
		add := func(to, from string, mass float64) { masses[[2]string{from, to}] = mass }
		if res.A, err = p.carry(ctx, b, a, add); err != nil {
			return nil, err
		}
	}
	for ends, mass := range masses {
		res.Flows = append(res.Flows, Flow{ends[0], ends[1], mass})
	}
	slices.SortFunc(res.Flows, func(f, g Flow) int {
		return cmp.Or(cmp.Compare(f.From, g.From), cmp.Compare(g.Mass, f.Mass), cmp.Compare(f.To, g.To))
	})
	var total float64
	for _, flow := range res.Flows {
		total += flow.Mass
	}
	res.Flows = slices.DeleteFunc(res.Flows, func(f Flow) bool { return f.Mass <= leastFlow*total })
	return res, nil
}

// carry takes the columns' labels to the rows. It tells flow the mass between each of those and each of the rows' own.
func (p *Plan) carry(
	ctx context.Context, ofColumns, ofRows []string, flow func(columns, rows string, mass float64),
) ([]Carried, error) {
	labels := slices.Compact(slices.Sorted(slices.Values(ofColumns)))
	if len(labels) > mostLabels {
		return nil, notice.New("too-large", "%d different labels are more than the limit of %d", len(labels), mostLabels)
	}
	rows, _ := p.Dims()
	if ofRows == nil {
		ofRows = make([]string, rows)
	}
	carried, totals := make([]Carried, rows), make([]float64, rows)
	indicator, masses := make([]float64, len(ofColumns)), make([]float64, rows)
	for _, label := range labels {
		for j, own := range ofColumns {
			indicator[j] = 0
			if own == label {
				indicator[j] = 1
			}
		}
		clear(masses)
		if err := p.matrix.Apply(ctx, masses, indicator); err != nil {
			return nil, err
		}
		byRows := map[string]float64{}
		for i, mass := range masses {
			if mass <= 0 { // below 0 only within the tolerance
				continue
			}
			byRows[ofRows[i]] += mass
			totals[i] += mass
			if mass > carried[i].Share {
				carried[i] = Carried{label, mass}
			}
		}
		for own, mass := range byRows {
			flow(label, own, mass)
		}
	}
	for i, total := range totals {
		if total > 0 {
			carried[i].Share /= total
		}
	}
	return carried, nil
}
