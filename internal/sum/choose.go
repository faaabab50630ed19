package sum

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/sum/dense"
	"github.com/massdist/massdist/internal/sum/direct"
	"github.com/massdist/massdist/internal/sum/fourier"
	"github.com/massdist/massdist/internal/sum/grid"
	"github.com/massdist/massdist/internal/sum/line"
	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/internal/sum/multipole"
	"github.com/massdist/massdist/internal/sum/pairs"
	"github.com/massdist/massdist/internal/sum/split"
)

// methods lists the ways of summing, each with the name by which a caller asks for it.
// Those that are quick to price come first, so that the others know what they have to beat.
var methods = []struct {
	name string
	new  func(*Spec) method.Method
}{
	{job.Scan, line.New},
	{job.Direct, direct.New},
	{job.Direct, dense.New},
	{job.Grid, grid.New},
	{job.Tree, pairs.New},
	{job.Series, multipole.New},
	{job.NFFT, fourier.New},
	{job.Split, split.With(pairs.New)},
}

// offer is a method that serves an operator's spec, with its latest price.
type offer struct {
	method.Method
	name  string
	price float64

	// A call may show that the price was too low. It is then at least provenPrice, up to the call provenUntil.
	provenPrice float64
	provenUntil int
}

// offers lists the methods that serve a spec.
func offers(spec *Spec) (all []offer) {
	for _, m := range methods {
		if bound := m.new(spec); bound != nil {
			all = append(all, offer{Method: bound, name: m.name})
		}
	}
	return all
}

// choose returns the cheapest method for a call, of those that have not had it
// yet. The one that the caller asks for wins wherever it can serve.
func (op *Operator) choose(ctx context.Context, call *method.Call, tried []*offer) (best *offer, err error) {
	// Several methods sum all pairs, so a caller who asks for that still gets the cheapest of them.
	onlyDirect := op.Method == job.Direct
	lowest := math.Inf(1)
	for k := range op.offers {
		o := &op.offers[k]
		excluded := onlyDirect && o.name != job.Direct
		if excluded || slices.Contains(tried, o) {
			continue
		}
		askedFor := !onlyDirect && o.name == op.Method
		rival := lowest
		if askedFor {
			rival = math.Inf(1)
		}
		if o.price, err = o.Price(ctx, call, rival); err != nil {
			return nil, err
		}
		if len(tried) == 0 && op.serial < o.provenUntil {
			o.price = max(o.price, o.provenPrice)
		}
		if o.price < rival {
			if askedFor {
				return o, nil
			}
			best = o
			lowest = o.price
		}
	}
	if best == nil { // summing all pairs has a finite price
		return nil, errors.New("no method serves this sum")
	}
	return best, nil
}
