package split

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/massdist/massdist/internal/simd"
	tc "github.com/massdist/massdist/internal/testcloud"
)

// Rows seldom come near their bound, so no test of the sums notices a loss that goes uncounted.
// This one adds up, pair by pair, the bounds of all that a sift leaves out.
func TestTargetsAreChargedForEveryPairLeftOut(t *testing.T) {
	var partial int // targets that are kept, and lose enough of their sources for that to count
	tc.Each(t, 20, func(t *testing.T, rng *rand.Rand) {
		const count = 64
		l := newLattice(1, 1, tc.LogUniform(rng, 1e-9, 1e-3))
		lv := &level{half: cube{side: 2 * l.tileSide()}}
		for id := range int32(count) {
			lv.sources = append(lv.sources, id)
			lv.targets = append(lv.targets, id)
		}
		// Reach only makes room here. The bounds are drawn on both sides of the least that is kept.
		l.kernel.Reach(&lv.onSources, make([]simd.Group, count), lv.sources, lv.planes[:1], false)
		l.kernel.Reach(&lv.onTargets, make([]simd.Group, count), lv.targets, lv.planes[:1], false)
		sources, targets := lv.onSources.On(0), lv.onTargets.On(0)
		copy(sources, tc.Uniform(rng, count, l.least-6, 0))
		copy(targets, tc.Uniform(rng, count, l.least-6, 0))

		w := &worker{lost: make([]int64, count)}
		w.sift(l, lv, 0, slices.Max(sources), slices.Max(targets))

		for target, onTarget := range targets {
			kept := slices.Contains(lv.half.targets, int32(target))
			var lost float64
			for source, onSource := range sources {
				if !kept || !slices.Contains(lv.half.sources, int32(source)) {
					lost += lossUnits * math.Exp(onSource+onTarget-l.least)
				}
			}
			if charged := float64(w.lost[target]); charged < lost {
				t.Errorf("target %d loses %.4g units, and is charged %g", target, lost, charged)
			}
			if kept && lost > 10 {
				partial++
			}
		}
	})
	if partial == 0 {
		t.Error("no target that was kept lost any sources")
	}
}
