package sinkhorn_test

import (
	"errors"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/fastsum"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/sinkhorn"
)

// probabilities is the paper's workload at unit masses.
func probabilities(t *testing.T, dim, n int) sinkhorn.Problem {
	p := workload(t, dim, n)
	p.Mu, p.Nu = p.Mu.Normalized(), p.Nu.Normalized()
	return p
}

// As λ falls, the plan becomes μ⊗ν, and both the value and the transport its cost.
func TestFlatKernelGivesTheProductsCost(t *testing.T) {
	p := probabilities(t, 2, 400)
	for _, p.R = range []float64{1, 2} {
		var want float64
		for i, row := range newDense(p).cost {
			want += p.Mu.Weights()[i] * floats.Dot(row, p.Nu.Weights())
		}
		for _, p.Lambda = range []float64{1e-7, 1e-9, 1e-12, 1e-15} {
			for _, method := range []fastsum.Method{fastsum.Auto, fastsum.NFFT} {
				// Rounding goes with 1/λ, and from about here it is above the tolerance.
				res, err := sinkhorn.Solve(t.Context(), p, &sinkhorn.Settings{Method: method})
				if errors.Is(err, sinkhorn.ErrNotConverged) != (p.Lambda <= 1e-9) {
					t.Fatalf("%s: %v", describe(p), err)
				}
				tc.Close(t, describe(p)+": transport", res.Transport, want, 1e-5*want)
				tc.Close(t, describe(p)+": value", res.Value, want, res.Error+p.Lambda)
				tc.Close(t, describe(p)+": error", res.Error, 0, 1e-6*want+1e-14/p.Lambda)
			}
		}
	}
}

func TestTransportHoldsUnderAFlatKernel(t *testing.T) {
	for _, r := range []float64{1, 2} {
		for _, lambda := range []float64{1e-2, 1e-6, 1e-13} {
			p := workload(t, 2, 300)
			p.R, p.Lambda, p.Eta1, p.Eta2 = r, lambda, 1/lambda, 1/lambda
			want := solve(t, p, &sinkhorn.Settings{Method: fastsum.Direct}).Transport
			tc.Close(t, describe(p), solve(t, p, &sinkhorn.Settings{Method: fastsum.NFFT}).Transport, want, 1e-5*want)
		}
	}
}

func TestHugeEtaGivesBalancedTransport(t *testing.T) {
	for _, n := range []int{80, 600} {
		p := probabilities(t, 2, n)
		p.Eta1, p.Eta2 = inf, inf
		want := solve(t, p, &sinkhorn.Settings{Tol: 1e-10}).Value
		for p.Eta1 = 1e9; p.Eta1 < 1e24; p.Eta1 *= 10 {
			p.Eta2 = p.Eta1
			res := solve(t, p, &sinkhorn.Settings{MaxIter: 300})
			tc.Close(t, describe(p), res.Value, want, 2e-6*want)
		}
	}
}

func TestDivergenceOfNearlyEqualMeasures(t *testing.T) {
	p := probabilities(t, 2, 1500)
	var last float64
	// The divergence falls with the square of a small shift.
	for _, shift := range []float64{1e-4, 1e-5} {
		p.Nu = moved(t, p.Mu, 1, shift)
		d, err := sinkhorn.Divergence(t.Context(), p, nil)
		if tooSmall := shift < 1e-4; errors.Is(err, sinkhorn.ErrNotConverged) != tooSmall { // for six digits
			t.Fatalf("at a shift of %g: %v", shift, err)
		}
		tc.Close(t, "the error", d.Error, 0, max(1e-6*d.Value, 1e-14))
		if last > 0 {
			tc.Close(t, "the divergence", d.Value, last/100, 1e-4*d.Value)
		}
		last = d.Value
	}
}

// Here most of ν is so far away that its potentials, and their rounding in J, dwarf those where the plan is.
func TestDescentAllowsForTheRoundingOfIdleMass(t *testing.T) {
	p := randomProblem(t, rand.New(rand.NewPCG(940, 7)), 1, 2, 7, 30, 30, 100)
	checkDensely(t, p, solve(t, p, &sinkhorn.Settings{Tol: 1e-10}), 1e-10)
}

// So many pairs are not summed exactly, and NFFT3 ends at 1e-12.
func TestTheSplitGoesPastTheFloorOfFourierSums(t *testing.T) {
	p := probabilities(t, 1, 8000)
	want := solve(t, p, &sinkhorn.Settings{Tol: 1e-10})
	res := solve(t, p, &sinkhorn.Settings{Tol: 5e-13})
	tc.Close(t, "the value", res.Value, want.Value, want.Error)
	if want.Params.Method != fastsum.NFFT || res.Params.Method != fastsum.Split {
		t.Errorf("the methods are %s and %s", want.Params.Method, res.Params.Method)
	}
}
