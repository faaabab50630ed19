package discrepancy

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/sum/dense"
	"github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

func TestMultiscaleFindsTheScaleOfAChangeInAnyUnit(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	smooth, combed := testcloud.Uniform(rng, 1500, 0, 1), testcloud.Uniform(rng, 300, 0, 1)
	for i, x := range combed {
		combed[i] = math.Round(40*x) / 40
	}
	for _, unit := range []float64{1e-100, 1, 1e100} {
		s, err := NewMultiscale(testcloud.New(t, 1, testcloud.Affine(smooth, unit, 7*unit), nil), nil)
		testcloud.Must(t, err)
		res, err := s.Test(t.Context(), testcloud.New(t, 1, testcloud.Affine(combed, unit, 7*unit), nil), 199, 1)
		testcloud.Must(t, err)
		if res.PValue != 0.005 || res.Scale > unit/80 || res.Finest > res.Scale {
			t.Errorf("in the unit %g: %+v", unit, res)
		}
	}
}

func TestMultiscaleSamplesLargeMeasuresFromAllOver(t *testing.T) {
	inOrder := func(n int) *measure.Measure {
		coords := make([]float64, n)
		for i := range coords {
			coords[i] = (float64(i) + 0.5) / float64(n)
		}
		return testcloud.New(t, 1, coords, nil)
	}
	s, err := NewMultiscale(inOrder(3*sum.OctaveReference), nil)
	testcloud.Must(t, err)
	res, err := s.Test(t.Context(), inOrder(100), 39, 1)
	testcloud.Must(t, err)
	if res.PValue < 0.9 || res.Reference != sum.OctaveReference || res.Batch != 100 {
		t.Errorf("got %+v", res)
	}
}

func TestMultiscaleRefusesWhatIsNoSample(t *testing.T) {
	s, err := NewMultiscale(testcloud.New(t, 1, []float64{1, 2, 3}, nil), nil)
	testcloud.Must(t, err)
	weighted, flat := testcloud.New(t, 1, []float64{1, 2}, []float64{1, 2}), testcloud.New(t, 2, []float64{1, 2}, nil)
	for _, batch := range []*measure.Measure{nil, weighted, flat} {
		if _, err := s.Test(t.Context(), batch, 9, 1); err == nil {
			t.Errorf("%v was tested", batch)
		}
	}
}

func TestOnePassInSinglePrecisionCountsAsDoublePrecisionDoes(t *testing.T) {
	const dim, n = 40, dense.FewestShared/2 + 100
	rng := rand.New(rand.NewPCG(3, 3))
	mu, nu := testcloud.New(t, dim, testcloud.Uniform(rng, dim*n, 0, 1), nil), testcloud.New(t, dim, testcloud.Uniform(rng, dim*n, 0, 1), nil)
	var results []*TestResult
	for _, method := range []fastsum.Method{fastsum.Auto, fastsum.Direct} {
		res, err := PermutationTest(t.Context(), mu, nu, kernel.Gauss{Scale: 2}, 99, 1, &Settings{Method: method, Tol: 1e-5})
		testcloud.Must(t, err)
		results = append(results, res)
	}
	single, double := results[0], results[1]
	if single.Params.Tol < 1e-8 || single.PValue != double.PValue || math.Abs(single.Squared-double.Squared) > single.Error {
		t.Errorf("got %+v, want %+v", single, double)
	}
}
