package sum

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/radial"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/kernel"
)

// manyClouds returns a workload of so many pairs that a basis pays, and its clouds. Each has unit mass.
func manyClouds(t *testing.T, k kernel.Kernel, dim int, coords ...[]float64) (Workload, []Weighted) {
	t.Helper()
	described, err := radial.From(k)
	tc.Must(t, err)
	options, err := job.Options{Method: job.NFFT, Threads: 1}.Check()
	tc.Must(t, err)
	w := Workload{
		Kernel: described, Coords: coords, Box: tree.Empty(), Pairs: 1000, Clouds: len(coords),
		Tol: 1e-6, SummaryBytes: 1 << 24, Each: options, Options: options,
	}
	var clouds []Weighted
	for _, x := range coords {
		sorted, err := tree.New(t.Context(), 1, dim, x, nil)
		tc.Must(t, err)
		points := len(x) / dim
		weights := make([]float64, sorted.N)
		for _, i := range sorted.Index {
			weights[i] += 1 / float64(points)
		}
		clouds = append(clouds, Weighted{Tree: sorted, Weights: weights, Mass: 1, Points: points})
		w.Box.Join(&sorted.Root().Box)
	}
	w.Typical = clouds[0]
	w.Sources = float64(w.Typical.Points)
	w.Targets = w.Sources
	return w, clouds
}

// plainSum returns aᵀKb by a loop over all pairs.
func plainSum(k kernel.Kernel, a, b Weighted) float64 {
	terms := make([]float64, 0, a.Tree.N*b.Tree.N)
	for i, v := range a.Weights {
		x := a.Tree.At(int32(i))
		for j, w := range b.Weights {
			y := b.Tree.At(int32(j))
			terms = append(terms, v*w*k.At(tc.Distance(x[:], y[:])))
		}
	}
	return floats.SumCompensated(terms)
}

func TestFarPointsStayOutOfTheBasis(t *testing.T) {
	kernels := []kernel.Kernel{kernel.Gauss{Scale: 1}, kernel.IMQ{Scale: 1}, kernel.Laplace{Scale: 1}, kernel.Energy{}}
	for _, k := range kernels {
		for dim := 1; dim <= 3; dim++ {
			t.Run(fmt.Sprintf("%v in %d-D", k, dim), func(t *testing.T) { checkFarPoints(t, k, dim) })
		}
	}
}

// checkFarPoints compares a cloud without a tail, two whose tails are near each other, and one that is all tail.
func checkFarPoints(t *testing.T, k kernel.Kernel, dim int) {
	rng := rand.New(rand.NewPCG(3, 4))
	far := func(n int) []float64 { return tc.Uniform(rng, n*dim, 1e5, 1e5+2) }
	near := func() []float64 { return tc.Uniform(rng, 400*dim, 0, 1) }
	w, clouds := manyClouds(t, k, dim, near(), append(near(), far(2)...), append(near(), far(1)...), far(1))
	w.Sources = 10_000 // as if they were large, so that a basis on the bulk pays under every kernel
	w.Targets = w.Sources
	comparer, err := NewComparer(t.Context(), w)
	tc.Must(t, err)
	box, tailShare := comparer.Bulk()
	if box == nil || box.Side() > 1 {
		t.Fatalf("the basis covers %v, and not the unit cube alone", box)
	}
	tc.Close(t, "the tails' share", tailShare, 4.0/1204, 1e-15)

	work := NewWorkspace(1)
	defer work.Close()
	var sides []Side
	for i, cloud := range clouds {
		summary, err := comparer.Summarize(t.Context(), work, cloud)
		tc.Must(t, err)
		sides = append(sides, Side{Summary: summary, Scale: 1 + float64(i)/4, Own: float64(i % 2)})
	}
	for i, a := range sides {
		for j, b := range sides[:i] {
			got, err := comparer.Evaluate(t.Context(), work, Difference{A: a, B: b, Diameter: w.Box.Diagonal()})
			tc.Must(t, err)
			want := (a.Scale*a.Scale+a.Own)*plainSum(k, clouds[i], clouds[i]) +
				(b.Scale*b.Scale+b.Own)*plainSum(k, clouds[j], clouds[j]) -
				2*a.Scale*b.Scale*plainSum(k, clouds[i], clouds[j])
			tc.Close(t, fmt.Sprintf("clouds %d and %d", i, j), got.Value, want, got.Margin())
			// The error follows the bulk's diameter, and not the outliers'.
			tc.Close(t, "the error", got.Margin(), 0, 30*w.Tol+1e-12*math.Abs(want))
		}
	}
}

func TestEvenCloudsHaveNoTails(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	w, _ := manyClouds(t, kernel.Energy{}, 2, tc.Uniform(rng, 10_000, 0, 1), tc.Uniform(rng, 10_000, 0, 1))
	comparer, err := NewComparer(t.Context(), w)
	tc.Must(t, err)
	if box, tailShare := comparer.Bulk(); *box != w.Box || tailShare != 0 {
		t.Errorf("the basis covers %v of %v, and leaves out %v of the points", box, w.Box, tailShare)
	}
}

func TestTailsNeedRoomForTheirPoints(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	cloud := func() []float64 { return append(tc.Uniform(rng, 10_000, 0, 1), 1e5, 1e5) }
	w, _ := manyClouds(t, kernel.Gauss{Scale: 1}, 2, cloud(), cloud())
	for _, room := range []float64{0.9, 1.5} {
		w.SummaryBytes = room * w.treeBytes()
		comparer, err := NewComparer(t.Context(), w)
		tc.Must(t, err)
		if fits := comparer != nil; fits != (room > 1) {
			t.Errorf("with room for %v times the points, a comparer fits: %v", room, fits)
		}
	}
}
