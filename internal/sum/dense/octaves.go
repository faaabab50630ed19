package dense

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/dense/tile"
)

// Octaves is a cloud that is packed for the Gaussians exp(−d²), exp(−4d²), exp(−16d²) and so on.
// One pass over the pairs, in single precision, sums them all. The points should lie around the origin.
type Octaves struct{ cloud *tile.Cloud }

// octaveShare takes the place of nearShare. It leaves each exponent within about 1e-4, which is enough for a statistic
// that is only ranked, and spares clouds in few dimensions most of the distances that would be taken again.
const octaveShare = 1.0 / 1024

// PackOctaves packs points, which it keeps.
func PackOctaves(ctx context.Context, threads int, points *simd.Points) (*Octaves, error) {
	frame := tile.Frame{Centre: make([]float64, points.Dim), Single: true, Unit: math.Sqrt(math.Log2E)}
	cloud, err := tile.Pack(ctx, threads, points, frame)
	return &Octaves{cloud}, err
}

func (o *Octaves) pairsWith(sources *Octaves, threads, count int) *pairs {
	finest2 := math.Ldexp(1, -2*(count-1)) // the squared scale of the last Gaussian
	strip := tile.Strip{X: o.cloud, Y: sources.cloud, Share: octaveShare, Soft: finest2}
	return &pairs{Strip: strip, threads: threads}
}

// AddSums adds to sums[q][i] that of Gaussian q over the sources, at point i of o.
func (o *Octaves) AddSums(ctx context.Context, threads int, sums [][]float64, sources *Octaves) error {
	return o.pairsWith(sources, threads, len(sums)).eachBlock(ctx, len(sums), func(_ int, b *block) error {
		err := b.sweepAll(ctx, (*tile.Strip).OctaveSums)
		for q := range sums {
			for i := range b.n {
				sums[q][b.first+i] += *b.at(i, q)
			}
		}
		return err
	})
}

// Totals returns the sums of so many Gaussians over all ordered pairs of the points. It takes one thread.
func (o *Octaves) Totals(ctx context.Context, count int) ([]float64, error) {
	p := o.pairsWith(o, 1, count)
	p.symmetric = true
	totals := make([]float64, count)
	return totals, p.eachBlock(ctx, count, func(_ int, b *block) error {
		err := b.sweepAll(ctx, (*tile.Strip).OctaveSums)
		for q := range totals {
			for i := range b.n {
				totals[q] += *b.at(i, q)
			}
		}
		return err
	})
}
