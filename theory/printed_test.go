package theory_test

import (
	"math"
	"testing"

	"github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
	"github.com/massdist/massdist/theory"
)

// These tests are the counterexamples to the paper's statements as printed.

func point(t *testing.T, x, weight float64) *measure.Measure {
	return testcloud.New(t, 1, []float64{x}, []float64{weight})
}

// twoPoints has the weights a and b at the distance d, and r = 2.
func twoPoints(t *testing.T, a, b, d, lambda, eta1, eta2 float64) *theory.Bounds {
	p := sinkhorn.Problem{Mu: point(t, 0, a), Nu: point(t, d, b), R: 2, Lambda: lambda, Eta1: eta1, Eta2: eta2}
	return newBounds(t, p, nil)
}

// refutes checks both sides of the corrected inequality, and that the printed right side is too small.
func refutes(t *testing.T, q theory.Inequality, left, right, printed, wantPrinted float64) {
	t.Helper()
	testcloud.Close(t, "the left side", q.Left, left, 1e-6)
	testcloud.Close(t, "the right side", q.Right, right, 1e-6)
	testcloud.Close(t, "the printed right side", printed, wantPrinted, 1e-3)
	if !q.Holds() || (theory.Inequality{Left: q.Left, Right: printed, Error: q.Error}).Holds() {
		t.Errorf("%+v should hold, and should fail with %g on the right", q, printed)
	}
}

func TestBestMassIsNoBound(t *testing.T) {
	q, mass, err := twoPoints(t, 1, 1, 3, inf, 1, 1).Coupling(t.Context())
	testcloud.Must(t, err)
	want := 2 - 2*math.Exp(-4.5)
	refutes(t, q, want, want, mass, 0.011)
}

func TestBestScaleIsNoBound(t *testing.T) {
	b := twoPoints(t, 2, 3, 3, 20, 1, 2)
	scale, _, err := b.ProductScale(t.Context())
	testcloud.Must(t, err)
	q, err := b.Product(t.Context())
	testcloud.Must(t, err)
	refutes(t, q, 7.8762629, 7.8762629, scale, 0.023)
}

func TestWassersteinTakesNoFactorAB(t *testing.T) {
	q, err := twoPoints(t, 1, 0.5, 1, inf, 100, 0.01).Wasserstein(t.Context())
	testcloud.Must(t, err)
	penalty := 0.01 * (math.Ln2 - 0.5)
	uot := 100.005 - 100.01*math.Exp((-0.01*math.Ln2-1)/100.01)
	refutes(t, q, uot, 1+penalty, 0.5+penalty, 0.502)
}

func gaussMMD(d, scale float64) float64 { return math.Sqrt(2 - 2*math.Exp(-d*d/scale/scale)) }

func TestPrintedHolderConstantIsTooSmall(t *testing.T) {
	q, err := twoPoints(t, 1, 1, 0.1, inf, 1, 1).MMDWasserstein(t.Context(), kernel.Gauss{Scale: 2})
	testcloud.Must(t, err)
	refutes(t, q, gaussMMD(0.1, 2), 0.1/math.Sqrt2, 2.0/(2*2)*0.1, 0.05)
}

func TestMMDNeedsTheRootOfWasserstein(t *testing.T) {
	q, err := twoPoints(t, 1, 1, 0.1, inf, 1, 1).MMDWasserstein(t.Context(), kernel.Gauss{Scale: 1})
	testcloud.Must(t, err)
	w := q.Right * q.Right / 2
	refutes(t, q, gaussMMD(0.1, 1), 0.1*math.Sqrt2, 2*w, 0.02)
}

func TestMMDNeedsTheRootOfUOT(t *testing.T) {
	const eta = 8.0 / (2 * 2) // the paper solves at η/c², with its c = 2
	b := twoPoints(t, 1, 1, 0.1, inf, eta, eta)
	m := math.Exp(-0.01 / (2 * eta))
	uot, changes := 2*eta*(1-m), 2*(1-m)
	printed := 2*math.Sqrt(m)*uot + changes
	q, err := b.MMDUOT(t.Context(), kernel.Gauss{Scale: 1})
	testcloud.Must(t, err)
	refutes(t, q, gaussMMD(0.1, 1), math.Sqrt(2*m*uot)+changes, printed, 0.025)
	q, err = b.MMDPlan(t.Context(), kernel.Gauss{Scale: 1})
	testcloud.Must(t, err)
	refutes(t, q, gaussMMD(0.1, 1), math.Sqrt2*m*0.1+changes, printed, 0.025)
}

func TestDivergenceTendsToHalfTheSquare(t *testing.T) {
	p := sinkhorn.Problem{Mu: point(t, 0, 1), Nu: point(t, 1, 1), R: 1, Lambda: 1e-4, Eta1: 1e8, Eta2: 1e8}
	s, err := sinkhorn.Divergence(t.Context(), p, nil)
	testcloud.Must(t, err)
	testcloud.Close(t, "the divergence, printed to be √2,", s.Value, 1, 1e-5)
	q, err := newBounds(t, p, nil).EnergyLimit(t.Context())
	testcloud.Must(t, err)
	testcloud.Close(t, "the distance from the limit", q.Left, 0, 1e-5)
	testcloud.Close(t, "its bound", q.Right, 1e-4/8+1/(4e8+2e4), 1e-12)
}

func TestDivergenceTendsToUOT(t *testing.T) {
	for _, lambda := range []float64{1e2, 1e4} {
		q, err := twoPoints(t, 2, 3, 1, lambda, 1, 1).ExactLimit(t.Context())
		testcloud.Must(t, err)
		if !q.Holds() || q.Right > 4/lambda {
			t.Errorf("at lambda = %g: %+v", lambda, q)
		}
	}
}
