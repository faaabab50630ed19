package pairs

import (
	"math"
	"sort"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/internal/tree"
)

// With these sizes a survey takes under a millisecond, and a few percent of the cheapest sum at 10,000 points.
const (
	// regions is how many parts the targets are cut into at least, unless those would be under smallestRegion.
	regions        = 64
	smallestRegion = 400
	// samples is how many sources a row is first tried on.
	samples = 512
	// enoughSamples must matter to a row for their count to be within a factor of 2. Otherwise its list is made.
	enoughSamples = 8
)

// Survey samples one row or block of each region. Where the kernel is wide, an
// even sample of the sources will do, and no planes are fitted to their tree.
func (s *sum) Survey(c *method.Call) (probes method.Survey) {
	size := max(s.Targets.N/regions, smallestRegion)
	s.Targets.Runs(func(n *tree.Node) bool { return n.Len() <= size }, func(n *tree.Node) {
		probes = append(probes, method.Probe{Lo: n.Lo, Hi: n.Hi})
	})
	sample := newSample(s.Sources, c.Weights)
	cut := firstMargin - math.Log(c.Tol) // how many nats below a row's largest term another still matters
	var sharp []*method.Probe            // those for which the sample is too sparse
	for k := range probes {
		p := &probes[k]
		if !sample.probe(p, s.Targets, s.Lambda, s.R, cut) {
			sharp = append(sharp, p)
		}
	}
	if len(sharp) > 0 {
		k := s.kernel(roughTol)
		s.fitBounds(k, c.Weights, c.Serial)
		par.Each(s.Threads, len(sharp), func(worker, i int) { s.probe(&s.workers[worker], k, sharp[i], cut) })
	}
	dim := s.Targets.Dim
	for k := range probes {
		probes[k].Price += cost.ListedRow(dim) + probes[k].Pairs*cost.ListedPair(dim, s.R, c.Tol, c.Cost != nil)
	}
	return probes
}

// probe fills in p from the list of sources for the block in the middle of its region.
func (s *sum) probe(w *worker, k *simd.Kernel, p *method.Probe, cut float64) {
	l := &s.leaves[sort.Search(len(s.leaves), func(id int) bool { return s.leaves[id].hi > (p.Lo+p.Hi)/2 })]
	w.selectRows(method.All(s.Targets), l.lo, l.hi)
	if !s.findFloors(w, k, l, s.heaviest) {
		p.Log = w.block.Floor[0]
		p.Pairs = float64(s.Sources.N)
		return
	}
	list, _ := w.Screen(k, &s.sources, &w.block, -cut)
	w.block.Rows = 1
	k.Sum(&s.sources, &w.block, list, false)
	p.Log = w.block.Floor[0] + math.Log(w.block.Sums[0][0])
	p.Pairs = float64(len(list))
	p.Price = cost.Sifted(s.Targets.Dim, w.Tried()) / float64(len(w.rows))
}

// sample is evenly spaced sources, each of which stands for several.
type sample struct {
	coords         []float64 // axis by axis
	weights, terms []float64
	standsFor      float64
}

func newSample(t *tree.Tree, weights []float64) *sample {
	n := min(samples, t.N)
	s := &sample{
		coords:    make([]float64, n*t.Dim),
		weights:   make([]float64, n),
		terms:     make([]float64, n),
		standsFor: float64(t.N) / float64(n),
	}
	for k := range n {
		j := (2*k + 1) * t.N / (2 * n)
		for a := range t.Dim {
			s.coords[a*n+k] = t.Axis(a)[j]
		}
		s.weights[k] = weights[j]
	}
	return s
}

// probe fills in p for the row in the middle of its region, and reports whether the sample can be trusted there.
func (s *sample) probe(p *method.Probe, targets *tree.Tree, lambda, r, cut float64) bool {
	clear(s.terms)
	for a := range targets.Dim {
		x := targets.Axis(a)[(p.Lo+p.Hi)/2]
		for k, y := range s.coords[a*len(s.terms):][:len(s.terms)] {
			s.terms[k] += (x - y) * (x - y)
		}
	}
	if r != 2 {
		simd.Log(s.terms, s.terms)
		simd.Exp(s.terms, s.terms, r/2, 0)
	}
	for k, weight := range s.weights {
		s.terms[k] = weight - lambda*s.terms[k]
	}
	top := simd.Max(s.terms)
	count := 0
	for _, exponent := range s.terms {
		if exponent > top-cut {
			count++
		}
	}
	if count < min(enoughSamples, len(s.terms)) {
		return false
	}
	total := simd.Exp(s.terms, s.terms, 1, -top)
	p.Log = top + math.Log(s.standsFor*total)
	p.Pairs = s.standsFor * float64(count)
	return true
}
