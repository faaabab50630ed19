package discrepancy

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/discrepancy/internal/spectral"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/internal/tree"
)

// demand is the comparisons that a comparer is planned for.
type demand struct {
	box              tree.Box
	pairs            int
	clouds           int     // whose summaries are held at once
	sources, targets float64 // the typical points of the cloud that is searched, and of the other
	streamed         bool    // each pair brings a new cloud of targets, and the sources stay
	tol              float64 // of one pair of points; 0 asks for a guess
	keep             float64 // bytes for all summaries
	work             job.Options
}

const (
	// sortPrice is the nanoseconds that sorting takes for each point.
	sortPrice = 40
	// A pooled pair takes about pooledSums sums, since the first only finds the tolerance, and pooledPlan nanoseconds to plan them.
	pooledSums, pooledPlan = 1.3, 1e6
)

// plan returns the quickest comparer that fits, or nil if pooling each pair would be quicker.
func (p *problem) plan(ctx context.Context, d demand, typical cloud) (*comparer, error) {
	dim := typical.Dim()
	if p.Slices > 0 && dim > 1 || p.o.Bandwidth > 0 {
		return nil, nil
	}
	// How often the sources and the targets are summarised, for each pair.
	sourceShare, targetShare := float64(d.clouds)/float64(d.pairs), 0.0
	if d.streamed {
		targetShare = 1
	}
	treeBytes := float64(d.clouds) * (tree.Bytes(dim, int(d.sources)) + 8*d.sources)
	c, best := &comparer{problem: p, work: d.work, packs: dim > 3 && 2*treeBytes <= d.keep}, math.Inf(1)
	if treeBytes <= d.keep && (p.o.Method != job.NFFT || dim > 3) {
		best = cost.Pair(p.kernel.Kind, dim) * (d.sources*d.targets + (sourceShare*d.sources*d.sources+targetShare*d.targets*d.targets)/2)
		if p.scans(dim) {
			best = cost.ScanPoint * (d.sources + d.targets)
		}
	}
	if dim > 3 || p.o.Method == job.Direct || d.box.Side() < 1e-100 {
		if math.IsInf(best, 1) {
			return nil, nil
		}
		return c, nil
	}
	// Under a smooth kernel digits are cheap, and a fine lattice would cost a pair more than its spectra.
	cells := min(d.targets/2, 1<<18)
	if p.kernel.Smooth() {
		cells = min(cells, 1<<10)
	}
	c.cells = newLattice(&d.box, dim, int(max(cells, 2)))
	if d.tol == 0 {
		d.tol = p.guessTol(d, typical, &c.cells)
	}
	d.tol = min(max(d.tol, sum.MinTol), 1e-3)
	var cut *spectral.Cut
	space := spectral.Space{Kernel: p.kernel, Dim: dim, Box: d.box}
	for next := range space.Cuts(d.tol, int(d.targets), d.work.GridBytes(int(d.sources))) {
		bytes, price := 8*float64(d.clouds)*(float64(next.Modes)+cells), float64(next.Modes)+(sourceShare+targetShare)*next.Price
		if price > best || bytes > min(d.keep, mostSpectra) {
			break
		}
		if next.Reach > 0 {
			rows := d.targets + sourceShare*d.sources/2 + targetShare*d.targets*d.targets/d.sources/2
			bytes, price = bytes+treeBytes, price+rows*next.RestPrice(typical.tree)
		}
		if price < best && bytes <= d.keep {
			cut, best = next, price
		}
	}
	if pooled, err := p.pooledPrice(ctx, d, typical, best); err != nil || pooled <= best {
		return nil, err
	}
	var err error
	if cut != nil {
		c.tol = d.tol
		c.basis, err = cut.Basis()
	}
	return c, err
}

// mostSpectra bounds their bytes under any budget, so that a default one does not fill the machine.
const mostSpectra = 1 << 30

// pooledPrice returns the nanoseconds of a pair as one form, which adapts to clusters as one basis cannot.
func (p *problem) pooledPrice(ctx context.Context, d demand, typical cloud, rival float64) (float64, error) {
	least := pooledPlan + sortPrice*(d.sources+d.targets)
	if least > rival || math.IsInf(rival, 1) {
		return least, nil
	}
	op, err := sum.New(ctx, sum.Spec{Kernel: p.kernel, Sources: typical.tree, Targets: typical.tree, Tol: d.tol, Form: true, Options: p.o})
	if err != nil {
		return 0, err
	}
	defer op.Close()
	growth := (d.sources + d.targets) / float64(typical.Len())
	return least + pooledSums*op.Price()*growth*math.Sqrt(growth), nil
}

// guessTol returns the tolerance of one pair that serves two samples of one distribution, which are the hardest common case.
func (p *problem) guessTol(d demand, typical cloud, cells *lattice) float64 {
	// Their MMD² is about ‖w‖₂² times the kernel's mean drop from its peak, and seldom below a fifth of that.
	const samples, seldom = 256, 0.2
	rng, drop := rand.New(rand.NewPCG(1, 3)), 0.0
	for range samples {
		x, y := typical.Point(rng.IntN(typical.Len())), typical.Point(rng.IntN(typical.Len()))
		drop += (p.k.At(0) - p.k.At(floats.Distance(x, y, 2))) / samples
	}
	mass := typical.Mass() / typical.scale
	masses := cells.masses(typical.tree, typical.w)
	squares := 1/d.sources + 1/d.targets
	size := 6*floats.Dot(masses, masses)/(mass*mass) + float64(5+cells.depth*typical.Dim())*squares
	return p.Tol * seldom * squares * drop / (p.kernel.Max(cells.diameter) * size)
}
