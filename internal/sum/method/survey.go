package method

import "context"

// Probe is what a sampled row tells of its region, the targets Lo to Hi − 1. All of it is rough.
type Probe struct {
	Lo, Hi int32
	Log    float64 // the row's log-sum
	Pairs  float64 // how many sources matter to it
	Price  float64 // of summing those
}

// Survey covers the targets with probes, in their order.
type Survey []Probe

// Price estimates what some rows would take over the sources that matter to them.
func (s Survey) Price(rows Rows) (price float64) {
	for _, p := range s {
		price += p.Price * float64(rows.Count(p.Lo, p.Hi))
	}
	return price
}

// Surveyor is a Method that can sample the rows of a log-sum.
type Surveyor interface {
	Method
	Survey(c *Call) Survey
}

// Entries are some pairs of a log-sum, row by row.
type Entries struct {
	Start  []int     // where each row's entries start, and where the last row's end
	Source []int32   // in any order within a row
	Excess []float32 // of the pair's exponent over its row's floor
}

// Lister is a Method that can list the pairs of a log-sum.
type Lister interface {
	Method
	// List returns each row's pairs whose exponent exceeds its floor. It may err
	// by 0.01, but only towards listing. If most is positive, a row keeps only
	// about so many of its largest. Otherwise a list over the budget is an error.
	List(ctx context.Context, weights, floors []float64, most int) (*Entries, error)
}
