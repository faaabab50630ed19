package main

import (
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/sinkhorn"
)

// TestMain lets the test binary stand in as the child process.
func TestMain(m *testing.M) {
	if request := os.Getenv(jobVariable); request != "" {
		os.Exit(serve(request))
	}
	os.Exit(m.Run())
}

func TestChildrenAgreeWithDenseAnswers(t *testing.T) {
	b := newBench(&strings.Builder{}, 1000, time.Minute)
	for _, j := range []job{
		{Task: "uot", N: 200, Dim: 2, R: 2},
		{Task: "uot", N: 200, Dim: 1, R: 2, Plain: true, Fixed: true},
		{Task: "uot", N: 200, Dim: 3, R: 1, Level: "baseline", Threads: 1},
		{Task: "mmd", N: 200, Dim: 2, Kernel: "energy", Clustered: true},
	} {
		got := b.run(j)
		j.Task = "dense " + j.Task
		want := b.run(j)
		agree := math.Abs(got.Value/want.Value-1) < 1e-5
		if !agree || got.RowError > 1e-4 {
			t.Errorf("%+v: got %+v, want the value %g", j, got, want.Value)
		}
	}
}

func TestKernelErrorSeesAWrongSum(t *testing.T) {
	for _, k := range summedKernels {
		j := job{N: 200, Dim: 3, Kernel: k.name, Once: true}
		sum := j.signedSum(j.N)
		if _, err := sum.time(t.Context(), j, nil); err != nil {
			t.Fatal(err)
		}
		floats.Scale(1.001, sum.results)
		if got := sum.relativeError(); !(math.Abs(got-0.001) < 1e-6) {
			t.Errorf("%s: the error is %g, want 0.001", k.name, got)
		}
	}
}

func TestWarmStartsSolveTheColdProblem(t *testing.T) {
	b := newBench(&strings.Builder{}, 1000, time.Minute)
	for _, name := range append([]string{""}, sceneNames...) {
		for _, task := range []string{"series", "flow"} {
			j := job{Task: task, Scene: name, N: 400, Dim: 2, R: 2, Move: 0.1}
			warm := b.run(j)
			j.Cold = true
			if cold := b.run(j); !(math.Abs(warm.Value/cold.Value-1) < 1e-4) {
				t.Errorf("%s of %q: cold %+v, warm %+v", task, name, cold, warm)
			}
		}
	}
}

// On a line the exact cost at r = 1 is the area between the two distribution functions.
func TestExactChildAgreesWithTheArea(t *testing.T) {
	j := job{Task: "exact", N: 200, Dim: 1, R: 1}
	mu, nu, err := j.balanced()
	if err != nil {
		t.Fatal(err)
	}
	places, weights := slices.Concat(mu.Coords(), nu.Coords()), slices.Concat(mu.Weights(), nu.Weights())
	floats.Scale(-1, weights[j.N:])
	order := make([]int, len(places))
	floats.Argsort(places, order)
	var ahead, area float64
	for k, i := range order[:len(order)-1] {
		ahead += weights[i]
		area += math.Abs(ahead) * (places[k+1] - places[k])
	}
	if got := newBench(&strings.Builder{}, 1000, time.Minute).run(j); !(math.Abs(got.Value/area-1) < 1e-12) {
		t.Errorf("got %+v, want the value %g", got, area)
	}
}

func TestNumPyAgreesInManyDimensions(t *testing.T) {
	b, j := newBench(&strings.Builder{}, 1000, time.Minute), job{Task: "wide", N: 700, Dim: 50, Permutations: 3}
	ours := b.run(j)
	j.Task = "numpy"
	theirs := b.run(j)
	if ours.Value <= 0 || theirs.Missing != notInstalled && !(math.Abs(ours.Value/theirs.Value-1) < 1e-9) {
		t.Errorf("got %+v, and from NumPy %+v", ours, theirs)
	}
}

func TestRowErrorSeesWrongPotentials(t *testing.T) {
	mu, nu := job{N: 100, Dim: 2}.measures()
	p := sinkhorn.Problem{Mu: mu, Nu: nu, R: 2, Lambda: lambda, Eta1: eta, Eta2: eta}
	res, err := sinkhorn.Solve(t.Context(), p, &sinkhorn.Settings{Tol: 1e-10})
	if err != nil {
		t.Fatal(err)
	}
	const nudge = 1e-4
	res.Beta[0] += nudge
	if got, want := optimalityError(p, res), math.Expm1((lambda+1/eta)*nudge); math.Abs(got-want) > 1e-8 {
		t.Errorf("the row error is %g, want %g", got, want)
	}
}

func TestWhatDoesNotFitIsSkipped(t *testing.T) {
	b := newBench(&strings.Builder{}, 1000, time.Minute)
	if o := b.run(job{Task: "pot", N: 100 * million, Dim: 1}); o.time() != "does not fit" || b.failures != 0 {
		t.Errorf("got %+v and %d failures", o, b.failures)
	}
}

func TestCells(t *testing.T) {
	for _, c := range [][2]string{
		{count(1234567), "1,234,567"},
		{count(100), "100"},
		{outcome{Seconds: 0.012345}.time(), "12.3 ms"},
		{estimate(outcome{Setup: 1, Seconds: 30}, outcome{Sweeps: 100}).time(), `6000 s\*`},
		{estimate(outcome{Seconds: 30}, outcome{Missing: "failed"}).time(), "failed"},
		{ratio(32, 2), "16"},
		{ratio(32, 0), nothing},
		{difference(outcome{Value: 2.5}, outcome{Value: 2}), "2.5e-01"},
		{difference(outcome{Value: 2.5}, outcome{Missing: "failed"}), nothing},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
