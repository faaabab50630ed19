package sum

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/sum/sumtest"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
)

// formCase is points in the unit cube and a kernel, with plain loops for their forms.
type formCase struct {
	dim     int
	coords  []float64
	formula kernel.Kernel
	forms   *Forms
}

func newFormCase(t *testing.T, rng *rand.Rand, n int, method string) formCase {
	c := formCase{dim: tc.Pick(rng, 1, 2, 3, 6)}
	c.coords = tc.Coords(rng, tc.Pick(rng, "uniform", "clustered", "duplicated"), c.dim, n)
	c.formula = tc.Pick[kernel.Kernel](rng,
		kernel.Gauss{Scale: 0.4}, kernel.Laplace{Scale: 0.4}, kernel.IMQ{Scale: 0.4}, kernel.Energy{})
	k, err := radial.From(c.formula)
	tc.Must(t, err)
	options, err := job.Options{Method: method, Threads: 2}.Check()
	tc.Must(t, err)
	diameter := (slices.Max(c.coords) - slices.Min(c.coords)) * math.Sqrt(float64(c.dim))
	c.forms = &Forms{Cloud: sumtest.Tree(t, c.dim, c.coords), Kernel: k, Diameter: diameter, Options: options}
	t.Cleanup(c.forms.Close)
	return c
}

// plain returns wᵀKw for each vector, whose weights are in the order of the coordinates.
func (c formCase) plain(vectors ...[]float64) []float64 {
	points := slices.Collect(slices.Chunk(c.coords, c.dim))
	row := make([]float64, len(points))
	forms := make([]float64, len(vectors))
	for i, x := range points {
		for j, y := range points {
			row[j] = c.formula.At(tc.Distance(x, y))
		}
		for k, w := range vectors {
			forms[k] += w[i] * floats.Dot(row, w)
		}
	}
	return forms
}

// sorted returns the weights in the cloud's order.
func (c formCase) sorted(w []float64) []float64 {
	sorted := make([]float64, c.forms.Cloud.N)
	for i, at := range c.forms.Cloud.Index {
		sorted[at] += w[i]
	}
	return sorted
}

func goalOf(relTol float64) Goal {
	return Goal{RelTol: relTol, Negligible: func() float64 { return 0 }}
}

func TestACombinationIsWithinItsMarginAndItsGoal(t *testing.T) {
	tc.Each(t, 16, func(t *testing.T, rng *rand.Rand) {
		const n = 600
		c := newFormCase(t, rng, n, job.NFFT)
		signed, positive := tc.Uniform(rng, n, -1, 1), tc.Uniform(rng, n, 0, 1)
		combination := Combination{
			Vectors: slices.Concat(c.sorted(signed), c.sorted(positive)), Factors: []float64{1, 1e-4}, Constant: 3,
		}
		goal := goalOf(tc.Pick(rng, 1e-3, 1e-6))
		e, err := c.forms.Evaluate(t.Context(), combination, goal)
		tc.Must(t, err)
		want := floats.Dot(c.plain(signed, positive), combination.Factors) + combination.Constant
		tc.Close(t, "the combination", e.Value, want, e.Margin()+1e-11*math.Abs(want))
		if !goal.Met(e) {
			t.Errorf("%+v misses the tolerance %g", e, goal.RelTol)
		}
	})
}

func TestNormsOfAKnownVector(t *testing.T) {
	// The runs of one give 1 + 4 + 9 + 16, those of two give 1 + 49, and the total gives 36.
	want := Norms{One: 10, Two: math.Sqrt(30), imbalance: 116}
	if got := NormsOf(1, []float64{1, -2, 3, 4}); got != want {
		t.Errorf("the norms are %+v, not %+v", got, want)
	}
}

func TestACounterCountsAsPlainSumsDo(t *testing.T) {
	var screened int
	tc.Each(t, 16, func(t *testing.T, rng *rand.Rand) {
		const n, total = 1024, 80
		c := newFormCase(t, rng, n, job.Auto)
		weights := [2]float64{-1, 1}
		labelled := c.forms.Labelled(weights)
		labellings := make([]Labelling, total)
		vectors := make([][]float64, total)
		for k := range labellings {
			labellings[k] = make(Labelling, n/32)
			vectors[k] = slices.Repeat(weights[:1], n)
			for _, i := range rng.Perm(n)[:n/2] {
				slot := labelled.Slots[i]
				labellings[k][slot/32] |= 1 << (slot % 32)
				vectors[k][i] = weights[1]
			}
		}
		want := c.plain(vectors...)

		pilot := Pilot{Labellings: labellings[:PilotSize]}
		first := Combination{Vectors: c.sorted(vectors[0]), Factors: []float64{1}}
		var err error
		_, pilot.Forms, err = labelled.Evaluate(t.Context(), first, goalOf(1e-8), pilot.Labellings)
		tc.Must(t, err)
		for k, form := range pilot.Forms {
			tc.Close(t, "a labelling's form", form, want[k], 1e-6*math.Abs(want[k]))
		}
		counter := labelled.Counter(pilot, total, total)
		defer counter.Close()
		screened += len(counter.screens)
		slices.Sort(want)
		for _, above := range []int{1, total / 2, total - 1} {
			threshold := (want[total-above-1] + want[total-above]) / 2
			got, err := counter.AtLeast(t.Context(), labellings, threshold)
			tc.Must(t, err)
			if got != above {
				t.Errorf("%d forms reach %g, not %d", got, threshold, above)
			}
		}
	})
	if screened == 0 && !testing.Short() {
		t.Error("no case had a screen")
	}
}

func TestADifferenceOfSummariesIsWithinItsMargin(t *testing.T) {
	var bases int
	tc.Each(t, 16, func(t *testing.T, rng *rand.Rand) {
		const n = 400
		c := newFormCase(t, rng, 2*n, tc.Pick(rng, job.Auto, job.NFFT))
		all := tc.Uniform(rng, 2*n, 0, 1.0/n)
		var clouds [2]Weighted
		var own [2][]float64 // each cloud's weights, over all the points
		for k := range clouds {
			w := all[k*n:][:n]
			points := sumtest.Tree(t, c.dim, c.coords[k*n*c.dim:][:n*c.dim])
			clouds[k] = Weighted{Tree: points, Weights: make([]float64, points.N), Mass: floats.Sum(w), Points: n}
			points.GatherSigned(1, clouds[k].Weights, w, nil, 1)
			own[k] = make([]float64, 2*n)
			copy(own[k][k*n:], w)
		}
		comparer, err := NewComparer(t.Context(), Workload{
			Kernel: c.forms.Kernel, Box: c.forms.Cloud.Root().Box, Typical: clouds[0],
			Coords: [][]float64{c.coords[:n*c.dim], c.coords[n*c.dim:]},
			Pairs:  5000, Clouds: 100, Sources: n, Targets: n, Tol: 1e-5,
			SummaryBytes: 1 << 28, Each: c.forms.Options, Options: c.forms.Options,
		})
		tc.Must(t, err)
		if comparer == nil {
			t.Fatal("so many small pairs should have a comparer")
		}
		if comparer.Tol() > 0 {
			bases++
		}
		work := NewWorkspace(2)
		defer work.Close()
		a, err := comparer.Summarize(t.Context(), work, clouds[0])
		tc.Must(t, err)
		b, err := comparer.Summarize(t.Context(), work, clouds[1])
		tc.Must(t, err)
		d := Difference{A: Side{a, 1, 0.01}, B: Side{b, 0.5, 0.02}, Constant: 1, Diameter: c.forms.Diameter}
		e, err := comparer.Evaluate(t.Context(), work, d)
		tc.Must(t, err)

		difference := floats.AddScaledTo(make([]float64, 2*n), own[0], -0.5, own[1])
		want := floats.Dot(c.plain(difference, own[0], own[1]), []float64{1, 0.01, 0.02}) + 1
		tc.Close(t, "the difference", e.Value, want, e.Margin()+1e-13)
	})
	if bases == 0 && !testing.Short() {
		t.Error("no case had a Fourier basis")
	}
}
