package patch

import (
	"cmp"
	"context"
	"slices"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/par"
)

// Run calls apply for n patches whose targets are disjoint. A patch that is a
// large share of the work, or of maxBytes, gets the whole team; the others run
// side by side with a worker each, which wastes less time waiting.
func (t Team) Run(
	ctx context.Context, n int, design func(i int) Design, maxBytes float64, apply func(team Team, i int) error,
) error {
	var total float64
	for i := range n {
		total += design(i).Cost
	}
	var small []int
	threads := float64(len(t))
	for i := range n {
		if d := design(i); d.Cost <= total/(4*threads) && d.Bytes <= maxBytes/(4*threads) {
			small = append(small, i)
		} else if err := apply(t, i); err != nil {
			return err
		}
	}
	return par.For(ctx, len(t), len(small), func(worker, k int) error { return apply(t[worker:worker+1], small[k]) })
}

// Describe reports the costliest of some patches, or the other method if there is none.
func Describe(patches []*Patch, other string) job.Info {
	if len(patches) == 0 {
		return job.Info{Method: other}
	}
	p := slices.MaxFunc(patches, func(a, b *Patch) int { return cmp.Compare(a.Cost, b.Cost) })
	info := job.Info{Method: job.NFFT, Cutoff: p.Cutoff, Order: p.Order, Patches: len(patches)}
	for _, s := range p.sources.stages[:len(p.tori)] {
		info.Bandwidth = append(info.Bandwidth, s.bandwidth)
	}
	return info
}
