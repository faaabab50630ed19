package discrepancy

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/discrepancy/internal/spectral"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/internal/sum/dense"
	"github.com/massdist/massdist/internal/sum/fourier/patch"
)

// exactPrice returns the nanoseconds of so many deals by the pool's own sum.
func (j *judge) exactPrice(deals int) float64 {
	each := j.sum.Price()
	if n := float64(j.tree.N); j.tree.Dim > 3 { // the deals share the kernel
		return each + float64(deals)*cost.BatchedPair*n*n/2
	}
	return float64(deals) * each
}

// addScreens lists the screens that are worth a try, the cheapest first.
func (j *judge) addScreens() {
	rival := j.exactPrice(j.batch)
	tiles := j.tileScreen()
	if tiles != nil {
		rival = min(rival, tiles.price(j.batch))
	}
	if j.tree.Dim <= 3 && j.diameter > 0 && j.o.Method != job.Direct {
		j.addSpectralScreens(rival / float64(j.batch))
	}
	if len(j.screens) > 0 || j.tree.Dim <= 3 && tiles == nil {
		// Nothing is gained by a long batch, and the first is dealt while the other threads wait.
		j.batch = min(j.batch, max(4*trialDeals, 4*j.o.Threads))
	}
	if tiles != nil {
		j.screens = append(j.screens, tiles)
	}
}

// tileScreen takes all pairs in single precision, with each tile of the kernel shared by a batch.
func (j *judge) tileScreen() *screen {
	n, dim := len(j.slots), j.tree.Dim
	price := func(deals int) float64 {
		return cost.Packing(n, dim) + float64(n)*float64(n)/2*(cost.DensePair(dim)/2+float64(deals)*cost.DealtPair)
	}
	if price(j.batch) > j.exactPrice(j.batch)/2 || dense.SingleBytes(dim, n) > float64(j.o.MaxMemory)/4 {
		return nil
	}
	var single *dense.Single
	forms := func(ctx context.Context, deals []deal) (_ []float64, err error) {
		if single == nil {
			points := &j.tree.Points
			if j.positions != nil {
				points = dense.Gather(points, j.positions)
			}
			if single, err = dense.NewSingle(ctx, j.o.Threads, points, j.kernel, j.diameter); single == nil || err != nil {
				return slices.Repeat([]float64{math.NaN()}, len(deals)), err // which settles nothing
			}
		}
		return single.Deals(ctx, deals, j.weights)
	}
	return &screen{price: price, forms: forms}
}

// Each spectral screen has a tighter tolerance than the last, and may spend more on its grid, as a
// multiple of what its points cost. These steps leave about a tenth of the deals to the next screen.
const (
	firstScreenTol, screenTolStep   = 3e-3, 0.03
	firstScreenGrid, screenGridStep = 1, 6
)

// addSpectralScreens adds forms of the kernel's smooth part alone, while they are well below the rival's price.
// What they leave out has a short range, so it adds nearly the same to every deal.
func (j *judge) addSpectralScreens(rival float64) {
	space := spectral.Space{Kernel: j.kernel, Dim: j.tree.Dim, Box: j.tree.Root().Box}
	maxBytes := j.o.GridBytes(j.tree.N)/float64(2*j.o.Threads) - 8*float64(j.tree.N)
	for tol, grid := firstScreenTol, float64(firstScreenGrid); tol > 1e-8; tol, grid = tol*screenTolStep, grid*screenGridStep {
		var best *spectral.Cut
		for cut := range space.Cuts(tol, j.tree.N, maxBytes) {
			if best != nil && cut.GridPrice > grid*(cut.Price-cut.GridPrice) || cut.Price > rival/3 {
				break
			}
			best = cut
		}
		if best != nil {
			j.screens = append(j.screens, j.spectralScreen(best))
		}
	}
}

// screenWorker is what one goroutine keeps for all the spectral screens.
type screenWorker struct {
	team    patch.Team
	weights []float64
}

func (j *judge) spectralScreen(cut *spectral.Cut) *screen {
	var cloud *spectral.Cloud
	s := &screen{price: func(deals int) float64 { return float64(deals) * cut.Price }}
	s.forms = func(ctx context.Context, deals []deal) ([]float64, error) {
		if cloud == nil {
			basis, err := cut.Basis()
			if err != nil {
				return nil, err
			}
			cloud = basis.Bind(j.tree)
		}
		forms := make([]float64, len(deals))
		return forms, par.For(ctx, j.o.Threads, len(deals), func(worker, k int) (err error) {
			w := &j.workers[worker]
			if w.team == nil {
				w.team, w.weights = patch.NewTeam(1), memory.Floats(j.tree.N)
			}
			j.weigh(w.weights, deals[k])
			forms[k], err = cloud.Form(ctx, w.team, w.weights)
			return err
		})
	}
	return s
}
