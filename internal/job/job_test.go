package job

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/massdist/massdist/internal/memory"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/measure"
)

func failure[T any](_ T, err error) error { return err }

func TestRefusalsSayWhatIsWrong(t *testing.T) {
	line, nan := tc.New(t, 1, []float64{0}, nil), math.NaN()
	pair := func(nu *measure.Measure) error {
		_, _, err := Pair(line, nu)
		return err
	}
	for want, errs := range map[string][]error{
		"not auto":     {failure(Options{Method: Tree}.Check()), failure(Options{Method: Exact}.Check())},
		"negative":     {failure(Options{Threads: -1}.Check()), failure(Options{MaxMemory: -1}.Check())},
		"or neither":   {failure(Options{Bandwidth: 8}.Check()), failure(Options{Cutoff: 2}.Check())},
		"no bandwidth": {failure(Options{Method: Direct, Bandwidth: 8, Cutoff: 2}.Check())},
		"the table":    {failure(Options{MaxMemory: 100}.Spend("the table", 101))},
		"tolerance":    {failure(Tol(1, 0.1)), failure(Tol(-1, 0.1)), failure(Tol(nan, 0.1))},
		"missing":      {pair(nil), pair(&measure.Measure{})},
		"dimension":    {pair(tc.New(t, 2, []float64{0, 0}, nil))},
		"underflow":    {pair(tc.New(t, 1, []float64{1e-200}, nil))},
		"order":        {Gibbs(0.5, 1, 1), Gibbs(nan, 1, 1), Gibbs(math.Inf(1), 1, 1)},
		"positive":     {Gibbs(2, 0, 1), Gibbs(2, nan, 1)},
		"overflows":    {Gibbs(2, 1e-100, 1e150), Gibbs(2, 1e100, 1e100)},
		"entry 2 is": {
			failure(Scale(1, "entry", []float64{1, nan})),
			failure(Scale(1, "entry", []float64{1, math.Inf(-1)})),
		},
	} {
		for _, err := range errs {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("want an error with %q, got %v", want, err)
			}
		}
	}
}

func TestCheckFillsInAndCaps(t *testing.T) {
	if o, err := (Options{}).Check(); err != nil || o.Method != Auto || o.Threads < 1 || o.MaxMemory != memory.Limit() {
		t.Errorf("the defaults are %+v, %v", o, err)
	}
	o, err := Options{Threads: 1 << 30, MaxMemory: math.MaxInt64, Bandwidth: 8, Cutoff: 2}.Check()
	if err != nil || o.Method != NFFT || o.Threads != maxThreads || o.MaxMemory != memory.Limit() {
		t.Errorf("got %+v, %v", o, err)
	}
}

func TestASpentBudgetIsNotTakenForTheDefault(t *testing.T) {
	for bytes, want := range map[float64]int64{30: 70, 100: 1} {
		if o, err := (Options{MaxMemory: 100}).Spend("it", bytes); err != nil || o.MaxMemory != want {
			t.Errorf("after %g bytes: %d, %v", bytes, o.MaxMemory, err)
		}
	}
}

func TestARefusalNamesTheCallersBudget(t *testing.T) {
	steps := func(budget int64) error {
		o, err := Options{MaxMemory: budget}.Check()
		tc.Must(t, err)
		o, err = o.Spend("the points", 400)
		tc.Must(t, err)
		o.MaxMemory /= 3
		return o.Require("a grid", 500)
	}
	refusal, ok := errors.AsType[*memory.Refusal](steps(1000))
	if !ok || refusal.Need != 400+3*500 || refusal.Budget != 1000 {
		t.Fatalf("got %+v", refusal)
	}
	tc.Must(t, steps(int64(refusal.Need)))
}

func TestPairMeasuresTheBoxAroundBoth(t *testing.T) {
	side, diagonal, err := Pair(tc.New(t, 2, []float64{-1, 1, 0, 4}, nil), tc.New(t, 2, []float64{2, 0}, nil))
	if err != nil || side != 4 || diagonal != 5 {
		t.Errorf("got %g, %g and %v", side, diagonal, err)
	}
}

func TestScaleIsAPowerOfTwoAboveTheLargestSize(t *testing.T) {
	for largest, want := range map[float64]float64{
		0: 1, -5: 8, 0.3: 0.5, math.MaxFloat64: 0x1p1000, 5e-324: 0x1p-1000,
	} {
		x := make([]float64, 50_000)
		x[20_000] = largest
		if got, err := Scale(2, "entry", x); err != nil || got != want {
			t.Errorf("%g gave %g, %v", largest, got, err)
		}
	}
}

func TestEqualMassAllowsOnlyForRounding(t *testing.T) {
	if !EqualMass(1e50, 1e50*(1+1e-13)) || EqualMass(1e-50, 1e-50*(1+1e-9)) {
		t.Error("the test is not relative, or not near rounding")
	}
}

func TestSupportsDropWeightlessPoints(t *testing.T) {
	whole := tc.New(t, 2, []float64{7, 8}, nil)
	mu, nu, err := Supports(tc.New(t, 2, []float64{1, 2, 3, 4, 5, 6}, []float64{2, 0, 1e-320}), whole)
	tc.Must(t, err)
	if nu != whole || !slices.Equal(mu.Coords(), []float64{1, 2, 5, 6}) ||
		!slices.Equal(mu.Weights(), []float64{2, 1e-320}) {
		t.Errorf("got %v with %v", mu.Coords(), mu.Weights())
	}
}
