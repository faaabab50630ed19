// Package sumtest is the suite that every method of summing must pass. It
// draws awkward problems, and checks whatever a method claims to serve against plain loops over all pairs.
package sumtest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/method"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/internal/tree"
)

// Range is the problems to draw: one of each list.
type Range struct {
	Problems int
	Dims     []int
	Sizes    []int     // of a cloud
	Shapes   []string  // nil means all of testcloud's
	Orders   []float64 // r, for the log form
	Sharpest float64   // the largest λ
}

// checkedRows is how many rows of a sum are checked, besides the smallest and the largest.
const checkedRows = 40

// New binds a method to a spec, or returns nil.
type New = func(*method.Spec) method.Method

// Tree sorts row-major points.
func Tree(t testing.TB, dim int, coords []float64) *tree.Tree {
	t.Helper()
	sorted, err := tree.New(context.Background(), 2, dim, coords, nil)
	tc.Must(t, err)
	return sorted
}

// Spec returns a spec between two clouds, but for its kernel.
func Spec(t testing.TB, sources, targets *tree.Tree) *method.Spec {
	t.Helper()
	o, err := job.Options{Threads: 2}.Check()
	tc.Must(t, err)
	s := &method.Spec{Sources: sources, Targets: targets, Options: o, Shared: &method.Shared{}}
	for a := range sources.Dim {
		both := slices.Concat(sources.Axis(a), targets.Axis(a))
		s.Diameter = math.Hypot(s.Diameter, slices.Max(both)-slices.Min(both))
	}
	return s
}

// draw also switches to a random vector level, for the rest of the test.
func (r Range) draw(t *testing.T, rng *rand.Rand) *method.Spec {
	t.Cleanup(simd.Force(tc.Pick(rng, simd.Levels()...)))
	dim := tc.Pick(rng, r.Dims...)
	origin := tc.Pick(rng, 0, 0, -0.4, 1e7)
	shapes := r.Shapes
	if shapes == nil {
		shapes = tc.Shapes
	}
	cloud := func(size, shift float64) *tree.Tree {
		coords := tc.Coords(rng, tc.Pick(rng, shapes...), dim, tc.Pick(rng, r.Sizes...))
		return Tree(t, dim, tc.Affine(coords, size, origin+shift))
	}
	return Spec(t, cloud(1, 0), cloud(tc.Pick(rng, 1, 1, 0.5), tc.Pick(rng, 0, 0, 0, 0.3, 5)))
}

// differences returns x − y between target i and source j, and its length.
func differences(s *method.Spec, i, j int, d []float64) ([]float64, float64) {
	d = d[:0]
	for a := range s.Targets.Dim {
		d = append(d, s.Targets.Axis(a)[i]-s.Sources.Axis(a)[j])
	}
	return d, math.Sqrt(floats.Dot(d, d))
}

// someRows picks rows at random, and the smallest and the largest.
func someRows(rng *rand.Rand, rows method.Rows, sums []float64) (picks []int) {
	var all []int
	for _, run := range rows {
		for i := run.Lo; i < run.Hi; i++ {
			all = append(all, int(i))
		}
	}
	if len(all) == 0 {
		return nil
	}
	bySum := func(i, j int) int { return int(math.Copysign(1, sums[i]-sums[j])) }
	picks = []int{slices.MinFunc(all, bySum), slices.MaxFunc(all, bySum)}
	for range checkedRows {
		picks = append(picks, tc.Pick(rng, all...))
	}
	return picks
}

// repeatable checks that a fresh method gives the same bits, and that it heeds a context.
func repeatable(t *testing.T, fresh method.Method, first method.Call, want []float64) {
	t.Helper()
	defer fresh.Close()
	first.Sums = slices.Clone(want)
	_, err := fresh.Price(t.Context(), &first, math.Inf(1))
	tc.Must(t, err)
	_, err = fresh.Apply(t.Context(), &first)
	tc.Must(t, err)
	if !floats.Same(first.Sums, want) {
		t.Fatal("the same call gave other bits")
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := fresh.Apply(ctx, &first); !errors.Is(err, context.Canceled) {
		t.Fatalf("a cancelled call gave %v", err)
	}
}

// enough fails a suite in which the method served too little for the checks to mean anything.
func enough(t *testing.T, served, drawn int) {
	t.Helper()
	t.Logf("served %d of %d", served, drawn)
	if drawn >= 20 && 4*served < drawn {
		t.Error("the method served under a quarter")
	}
}

func describe(s *method.Spec, what string, i int) string {
	return fmt.Sprintf("%s of row %d (%d by %d in %d-D, %s of scale %g and exponent %g, λ = %g, r = %g, %s)",
		what, i, s.Targets.N, s.Sources.N, s.Targets.Dim, s.Kernel.Name, s.Kernel.Scale, s.Kernel.Exponent,
		s.Lambda, s.R, simd.Level())
}
