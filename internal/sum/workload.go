package sum

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/internal/sum/dense"
	"github.com/massdist/massdist/internal/sum/spectral"
	"github.com/massdist/massdist/internal/tree"
)

// Workload is the comparisons that a [Comparer] is planned for.
type Workload struct {
	Kernel  radial.Kernel
	Coords  [][]float64 // of each cloud that is known, row by row
	Box     tree.Box    // around all those, in up to three dimensions
	Typical Weighted    // one cloud that lies as the others do

	Pairs            int
	Clouds           int       // whose summaries are held at once
	Sources, Targets float64   // the typical numbers of points on the sides A and B of a [Difference]
	Streamed         bool      // each pair brings a new cloud of targets, and the sources stay
	Least            *tree.Box // if not nil, the basis of a streamed workload covers at least this

	// Tol is the error of one pair of points, relative to max|K|. If it is 0, it is chosen so that the difference
	// of two samples of unit mass, which lie as Typical does, errs by about SampleError.
	Tol, SampleError float64

	SummaryBytes float64     // for all summaries together
	Each         job.Options // of one call of the comparer
	Options      job.Options // of the alternative, which is to take one pair after another by [Forms]
}

const (
	// mostSpectra bounds their bytes under any budget, so that a default one does not fill the machine.
	mostSpectra = 1 << 30
	// loosestBasisTol bounds the tolerance of a basis.
	loosestBasisTol = 1e-3
	// leastBasisSide is the size below which a box counts as a point, and has no basis.
	leastBasisSide = 1e-100
	// searchPayoff is how many times its own price the search for a smaller box must be able to save.
	searchPayoff = 4
	// mostCells bounds a lattice. Under a smooth kernel digits are cheap, and more than mostSmoothCells would cost
	// a pair more than its spectra do.
	mostCells, mostSmoothCells = 1 << 18, 1 << 10
)

// NewComparer returns the quickest comparer that fits.
// It returns nil if none fits, or if it would be quicker to merge each pair into one cloud for [Forms].
func NewComparer(ctx context.Context, w Workload) (*Comparer, error) {
	if w.Options.Bandwidth > 0 { // the caller has fixed the Fourier sum
		return nil, nil
	}
	dim := w.Typical.Tree.Dim
	packs := dense.Serves(dim) && 2*w.treeBytes() <= w.SummaryBytes
	c := &Comparer{kernel: w.Kernel, options: w.Each, packs: packs}
	exactPrice := w.exactPrice(c.scans(dim))
	w.Box = w.withRoom(w.Box)
	mayHaveBasis := tree.HasBoxes(dim) && w.Options.Method != job.Direct && w.Box.Side() >= leastBasisSide
	if !mayHaveBasis {
		if math.IsInf(exactPrice, 1) {
			return nil, nil
		}
		return c, nil
	}

	plan, err := w.cheapestPlan(ctx, exactPrice)
	if err != nil {
		return nil, err
	}
	merged, err := w.mergedPrice(ctx, plan.tol, plan.price)
	if err != nil || merged <= plan.price {
		return nil, err
	}
	if plan.cut == nil {
		return c, nil
	}
	c.tol = plan.tol
	c.cells = plan.cells
	c.bulk = plan.bulk
	c.modes = plan.cut.Modes
	c.spectraSuffice = plan.cut.Reach == 0 && plan.bulk.tailShare == 0 && !w.Streamed
	if plan.bulk.tailShare > 0 || w.Streamed {
		c.whole = newWholeKernel(w.Kernel, w.Box.Diagonal())
	}
	if c.basis, err = plan.cut.Basis(); err != nil {
		return nil, err
	}
	return c, nil
}

// basisPlan is a basis that is still to be computed.
type basisPlan struct {
	bulk  bulk
	cells lattice
	tol   float64
	cut   *spectral.Cut // nil if exact sums are quicker, or if no basis fits
	price float64       // the nanoseconds of a pair, with its tails
}

// cheapestPlan chooses the box of the basis and the cut of the kernel. Its price is the rival's if none beats that.
func (w *Workload) cheapestPlan(ctx context.Context, rival float64) (basisPlan, error) {
	best := w.planOn(bulk{box: w.Box}, rival)
	if !w.worthShrinking(best) {
		return best, nil
	}
	bulks, err := w.bulks(ctx)
	if err != nil {
		return best, err
	}
	// From the largest box down, the tails only grow dearer.
	for _, b := range slices.Backward(bulks) {
		if w.tailPrice(b) >= best.price {
			break
		}
		if err := ctx.Err(); err != nil {
			return best, err
		}
		if plan := w.planOn(b, best.price); plan.cut != nil {
			best = plan
		}
	}
	return best, nil
}

// worthShrinking reports whether a smaller box than the plan's could save far more time than it takes to find.
func (w *Workload) worthShrinking(whole basisPlan) bool {
	saving := whole.price
	if whole.cut != nil { // any basis has to take in the points
		ofSources, ofTargets := w.summariesPerPair()
		saving -= (ofSources + ofTargets) * (whole.cut.Price - whole.cut.GridPrice)
	}
	search := cost.BulkPlans + cost.ShellPoint*float64(w.points())
	return saving*float64(w.Pairs) > searchPayoff*search
}

// planOn returns the cheapest plan for a bulk. If none beats the rival's price, it has no cut and that price.
func (w *Workload) planOn(b bulk, rival float64) basisPlan {
	plan := basisPlan{bulk: b, tol: w.Tol, price: rival}
	plan.cells = newLattice(&b.box, w.Typical.Tree.Dim, int(max(w.cellCount(), 2)))
	if plan.tol == 0 {
		imbalance := plan.cells.sampleImbalance(w.Typical, 1/w.Sources+1/w.Targets)
		plan.tol = w.SampleError / (w.Kernel.Max(0, plan.cells.diameter) * imbalance)
	}
	plan.tol = min(max(plan.tol, MinTol), loosestBasisTol)
	tailPrice := w.tailPrice(b)
	if cut, price := w.cheapestCut(b, plan.tol, rival-tailPrice); cut != nil {
		plan.cut = cut
		plan.price = price + tailPrice
	}
	return plan
}

// treeBytes returns the memory of the summaries' points and weights.
func (w *Workload) treeBytes() float64 {
	return float64(w.Clouds) * WeightedBytes(w.Typical.Tree.Dim, int(w.Sources))
}

// cellCount returns about how many cells the lattice should have.
func (w *Workload) cellCount() float64 {
	if w.Kernel.Smooth {
		return min(w.Targets/2, mostSmoothCells)
	}
	return min(w.Targets/2, mostCells)
}

// summariesPerPair returns how many clouds of sources and of targets are summarised, on average, for each pair.
func (w *Workload) summariesPerPair() (sources, targets float64) {
	if w.Streamed {
		targets = 1
	}
	return float64(w.Clouds) / float64(w.Pairs), targets
}

// exactPrice returns the nanoseconds of a pair by exact sums, or +Inf if those are ruled out.
func (w *Workload) exactPrice(scans bool) float64 {
	dim := w.Typical.Tree.Dim
	mustUseNFFT := w.Options.Method == job.NFFT && tree.HasBoxes(dim)
	switch {
	case mustUseNFFT || w.treeBytes() > w.SummaryBytes:
		return math.Inf(1)
	case scans:
		return cost.ScanPoint * (w.Sources + w.Targets)
	}
	ofSources, ofTargets := w.summariesPerPair()
	within := (ofSources*w.Sources*w.Sources + ofTargets*w.Targets*w.Targets) / 2
	return cost.Pair(w.Kernel, dim) * (w.Sources*w.Targets + within)
}

// cheapestCut returns the cut of the kernel that fits and takes the fewest nanoseconds for two bulks, and those.
// If none beats the rival's price, it returns nil and that price.
func (w *Workload) cheapestCut(b bulk, tol, rival float64) (best *spectral.Cut, lowest float64) {
	lowest = rival
	ofSources, ofTargets := w.summariesPerPair()
	// The rest takes a row for each target, and half a row for each point of a new summary.
	restRows := w.Targets + ofSources*w.Sources/2 + ofTargets*w.Targets*w.Targets/w.Sources/2
	space := spectral.Space{Kernel: w.Kernel, Dim: w.Typical.Tree.Dim, Box: b.box}
	for cut := range space.Cuts(tol, int(w.Targets), w.Each.GridBytes(int(w.Sources))) {
		bytes := 8 * float64(w.Clouds) * (float64(cut.Modes) + w.cellCount())
		price := float64(cut.Modes) + (ofSources+ofTargets)*cut.Price
		if price > lowest || bytes > min(w.SummaryBytes, mostSpectra) {
			break // the spectra of finer cuts are larger still
		}
		bytes += w.pointBytes(b, cut)
		price += restRows * cut.RestPrice(w.Typical.Tree)
		if price < lowest && bytes <= w.SummaryBytes {
			best, lowest = cut, price
		}
	}
	return best, lowest
}

// pointBytes returns the memory of the points that the summaries keep beside their spectra.
func (w *Workload) pointBytes(b bulk, cut *spectral.Cut) float64 {
	hasTails := b.tailShare > 0
	switch {
	case hasTails && w.Streamed: // the caller keeps the whole cloud beside its two parts
		return 2 * w.treeBytes()
	case hasTails || w.Streamed || cut.Reach > 0:
		return w.treeBytes()
	}
	return 0
}

// mergedPrice returns the nanoseconds of a pair that is merged into one cloud for [Forms], which adapts to clusters
// as one basis cannot. Where a lower bound settles the comparison with the rival's price, it returns that.
func (w *Workload) mergedPrice(ctx context.Context, tol, rival float64) (float64, error) {
	points := w.Sources + w.Targets
	least := cost.FormPlans + cost.SortPoint*points
	if least > rival || math.IsInf(rival, 1) {
		return least, nil
	}
	typical := w.Typical.Tree
	op, err := New(ctx, Spec{
		Kernel: w.Kernel, Sources: typical, Targets: typical, Tol: tol, Form: true, Options: w.Options,
	})
	if err != nil {
		return 0, err
	}
	defer op.Close()
	growth := points / float64(w.Typical.Points)
	return least + cost.FormSums*op.Price()*growth*math.Sqrt(growth), nil
}
