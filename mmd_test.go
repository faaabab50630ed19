package massdist_test

import (
	"testing"

	"github.com/massdist/massdist"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

// field is Σ mᵢ k(z − xᵢ), and nothing for nil.
func field(k kernel.Kernel, m *measure.Measure, z []float64) (sum float64) {
	if m == nil {
		return 0
	}
	for i, w := range m.Weights() {
		sum += w * k.At(tc.Distance(m.Point(i), z))
	}
	return sum
}

func TestMMDMatchesPlainSums(t *testing.T) {
	a, b := clouds(t, 1, 15, 10)
	k := kernel.Gauss{Scale: 0.4}
	for _, noMass := range [][2]bool{{false, false}, {true, false}, {false, true}, {true, true}} {
		test := massdist.Test{Kernel: k, NoMassA: noMass[0], NoMassB: noMass[1]}
		res, err := massdist.MMD(t.Context(), a, b, test, nil)
		tc.Must(t, err)
		weighed := [2]*measure.Measure{a, b}
		for side := range weighed {
			if noMass[side] {
				weighed[side] = nil
			}
		}
		witness := func(x, y float64) float64 {
			return field(k, weighed[0], []float64{x, y}) - field(k, weighed[1], []float64{x, y})
		}
		var gradients [2]measure.Gradient
		gradients[0], gradients[1], err = res.Gradients(t.Context(), nil)
		tc.Must(t, err)
		var squared float64
		for side, m := range []*measure.Measure{a, b} {
			values, err := res.Witness(t.Context(), m, nil)
			tc.Must(t, err)
			sign := float64(1 - 2*side)
			for i, w := range m.Weights() {
				if noMass[side] {
					w = 0
				}
				const step = 1e-6
				x, y := m.Point(i)[0], m.Point(i)[1]
				slope := (witness(x+step, y) - witness(x-step, y)) / (2 * step)
				squared += sign * w * witness(x, y)
				tc.Close(t, "witness", values[i], witness(x, y), 1e-6)
				tc.Close(t, "gradient in a weight", gradients[side].Weights[i], 2*sign*witness(x, y), 1e-6)
				tc.Close(t, "gradient in a coordinate", gradients[side].Coords[2*i], 2*sign*w*slope, 1e-6)
			}
		}
		tc.Close(t, "MMD²", res.Squared, squared, 1e-6)

		withNil, err := massdist.MMD(t.Context(), weighed[0], weighed[1], massdist.Test{Kernel: k}, nil)
		tc.Must(t, err)
		tc.Close(t, "MMD² with nil for no mass", withNil.Squared, squared, 1e-6)
	}
}

func TestZeroScaleIsTheMedianDistance(t *testing.T) {
	a, b := tc.New(t, 1, []float64{0, 1}, nil), tc.New(t, 1, []float64{3}, nil) // the distances are 1, 2 and 3
	for given, want := range map[kernel.Kernel]kernel.Kernel{
		nil:                         kernel.Gauss{Scale: 2},
		kernel.Laplace{}:            kernel.Laplace{Scale: 2},
		kernel.IMQ{}:                kernel.IMQ{Scale: 2},
		kernel.Laplace{Scale: 5}:    kernel.Laplace{Scale: 5},
		kernel.Matern32{}:           kernel.Matern32{Scale: 2},
		&kernel.Matern52{}:          kernel.Matern52{Scale: 2},
		kernel.Power{Exponent: 0.5}: kernel.Power{Exponent: 0.5},
		kernel.Energy{}:             kernel.Energy{},
	} {
		res, err := massdist.MMD(t.Context(), a, b, massdist.Test{Kernel: given}, nil)
		tc.Must(t, err)
		if res.Test.Kernel != want || *res.Test.Seed != 1 || res.PValue != 1 {
			t.Errorf("%#v gave %+v", given, res)
		}
	}
}

// A kernel.Func cannot be compared with ==, which would panic.
func TestAFuncServesLikeTheKernelThatItCopies(t *testing.T) {
	a, b := clouds(t, 2, 15, 10)
	known := kernel.Laplace{Scale: 0.4}
	want, err := massdist.MMD(t.Context(), a, b, massdist.Test{Kernel: known}, nil)
	tc.Must(t, err)
	got, err := massdist.MMD(t.Context(), a, b, massdist.Test{Kernel: kernel.Func{F: known.At}}, nil)
	tc.Must(t, err)
	tc.Close(t, "MMD²", got.Squared, want.Squared, got.Error+want.Error)
	witness, err := got.Witness(t.Context(), a, nil)
	tc.Must(t, err)
	tc.Close(t, "the witness", witness[0], field(known, a, a.Point(0))-field(known, b, a.Point(0)), 1e-6)
}

func TestPermutationsTellSamplesApart(t *testing.T) {
	low := tc.New(t, 1, []float64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10}, nil)
	high := tc.New(t, 1, tc.Affine(low.Coords(), 1, 100), nil)
	test := massdist.Test{Permutations: 99, Seed: new(uint64(0))}
	for b, want := range map[*measure.Measure]float64{high: 0.01, low: 1} {
		res, err := massdist.MMD(t.Context(), low, b, test, nil)
		tc.Must(t, err)
		tc.Close(t, "p", res.PValue, want, 1e-12)
	}
	for _, bad := range []massdist.Test{
		{Permutations: 9}, {Unbiased: true}, {Kernel: kernel.Energy{}}, {Kernel: kernel.Power{Exponent: 0.5}},
	} {
		if _, err := massdist.MMD(t.Context(), low, nil, bad, nil); err == nil {
			t.Errorf("%+v passed without a second sample", bad)
		}
	}
}
