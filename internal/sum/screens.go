package sum

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/internal/sum/dense"
	"github.com/massdist/massdist/internal/sum/spectral"
)

// addScreens lists the screens that are worth a try, the cheapest first, and fits the batch to them.
func (c *Counter) addScreens() {
	f := c.labelled.forms
	rival := c.labelled.price(c.Batch)
	single := c.singleScreen()
	if single != nil {
		rival = min(rival, single.price(c.Batch))
	}
	if f.Cloud.HasBoxes() && f.Diameter > 0 && f.Options.Method != job.Direct {
		c.addSpectralScreens(rival / float64(c.Batch))
	}
	// Only a pass over all pairs gains by a long batch, and threads wait while the caller draws the first.
	allPairsFirst := len(c.screens) == 0 && (single != nil || dense.Serves(f.Cloud.Dim))
	if !allPairsFirst {
		c.Batch = min(c.Batch, max(4*PilotSize, 4*f.Options.Threads))
	}
	if single != nil {
		c.screens = append(c.screens, single)
	}
}

// singleScreen takes all pairs in single precision, with each tile of the kernel shared by a batch.
// It returns nil if that would not pay, or not fit.
func (c *Counter) singleScreen() *screen {
	l, f := c.labelled, c.labelled.forms
	n, dim := len(l.Slots), f.Cloud.Dim
	price := func(count int) float64 {
		pair := cost.DensePair(dim)/2 + float64(count)*cost.LabelledPair
		return cost.Packing(n, dim) + float64(n)*float64(n)/2*pair
	}
	if price(c.Batch) > l.price(c.Batch)/2 || dense.SingleBytes(dim, n) > float64(f.Options.MaxMemory)/4 {
		return nil
	}
	var single *dense.Single // packed when it is first needed
	forms := func(ctx context.Context, labellings []Labelling) (_ []float64, err error) {
		if single == nil {
			points := &f.Cloud.Points
			if l.positions != nil {
				points = dense.Gather(points, l.positions)
			}
			single, err = dense.NewSingle(ctx, f.Options.Threads, points, f.Kernel, f.Diameter)
			if err != nil {
				return nil, err
			}
		}
		if single == nil { // single precision lacks the range, and NaN settles nothing
			return slices.Repeat([]float64{math.NaN()}, len(labellings)), nil
		}
		return single.LabelledForms(ctx, labellings, l.weights)
	}
	return &screen{price: price, forms: forms}
}

// Each spectral screen has a tighter tolerance than the last, and may spend more on its grid, as a
// multiple of what its points cost. These steps leave about a tenth of the labellings to the next screen.
const (
	firstScreenTol  = 3e-3
	screenTolStep   = 0.03
	leastScreenTol  = 1e-8
	firstScreenGrid = 1.0
	screenGridStep  = 6
)

// addSpectralScreens adds forms of the kernel's smooth part alone, while they are well below the rival's price for
// one labelling. What they leave out has a short range, so it adds nearly the same to every labelling.
func (c *Counter) addSpectralScreens(rival float64) {
	f := c.labelled.forms
	n, threads := f.Cloud.N, f.Options.Threads
	c.workers = make([]screenWorker, threads)
	space := spectral.Space{Kernel: f.Kernel, Dim: f.Cloud.Dim, Box: f.Cloud.Root().Box}
	maxBytes := f.Options.GridBytes(n)/float64(2*threads) - 8*float64(n)
	gridShare := firstScreenGrid
	for tol := firstScreenTol; tol > leastScreenTol; tol *= screenTolStep {
		var finest *spectral.Cut
		for cut := range space.Cuts(tol, n, maxBytes) {
			gridTooDear := finest != nil && cut.GridPrice > gridShare*(cut.Price-cut.GridPrice)
			if gridTooDear || cut.Price > rival/3 {
				break
			}
			finest = cut
		}
		if finest != nil {
			c.screens = append(c.screens, c.spectralScreen(finest))
		}
		gridShare *= screenGridStep
	}
}

// screenWorker is what one goroutine keeps for all the spectral screens.
type screenWorker struct {
	workspace *spectral.Workspace
	weights   []float64
}

// spectralScreen takes the smooth part of a cut, with one labelling to a thread.
func (c *Counter) spectralScreen(cut *spectral.Cut) *screen {
	f := c.labelled.forms
	price := func(count int) float64 { return float64(count) * cut.Price }
	var cloud *spectral.Cloud // bound when it is first needed
	forms := func(ctx context.Context, labellings []Labelling) ([]float64, error) {
		if cloud == nil {
			basis, err := cut.Basis()
			if err != nil {
				return nil, err
			}
			cloud = basis.Bind(f.Cloud)
		}
		forms := make([]float64, len(labellings))
		return forms, par.For(ctx, len(c.workers), len(labellings), func(worker, k int) (err error) {
			w := &c.workers[worker]
			if w.workspace == nil {
				w.workspace = spectral.NewWorkspace(1)
				w.weights = memory.Floats(f.Cloud.N)
			}
			c.labelled.weigh(w.weights, labellings[k])
			forms[k], err = cloud.Form(ctx, w.workspace, w.weights)
			return err
		})
	}
	return &screen{price: price, forms: forms}
}
