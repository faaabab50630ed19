package ask

import (
	"context"
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	tc "github.com/massdist/massdist/internal/testcloud"
)

// The tests of the Python package ask every question, and check the answers against POT and SciPy.

func column(numbers ...float64) Array { return Array{numbers, []int{len(numbers), 1}} }

func twoLines() map[string]Array { return map[string]Array{"x": column(0, 1), "y": column(0.5, 2)} }

type decoded struct {
	Error   struct{ Code, Message string }
	Figures struct{ Value, Divergence, Lambda float64 }
	Arrays  map[string][]int
}

func finished(t *testing.T, q Question, want Status) (*Answer, decoded) {
	t.Helper()
	a := Start(q)
	t.Cleanup(a.Free)
	status := a.Wait(-1)
	var got decoded
	tc.Must(t, json.Unmarshal([]byte(strings.ReplaceAll(string(a.JSON()), `"inf"`, "0")), &got))
	if status != want {
		t.Fatalf("%s %s: status %d, with %s", q.Name, q.Options, status, a.JSON())
	}
	return a, got
}

func TestAnAnswerOutlivesItsArraysAndCanBeFollowedUp(t *testing.T) {
	arrays := twoLines()
	plan := Start(Question{Name: "transport", Options: `{"exact": true, "reach": "inf", "tol": null}`, Arrays: arrays})
	clear(arrays["y"].Numbers)
	plan.Wait(-1)
	places, got := finished(t, Question{Name: "map", About: plan}, Done)
	if moved, _ := places.Array("map"); !slices.Equal(moved.Numbers, []float64{0.5, 2}) || !slices.Equal(got.Arrays["map"], []int{2, 1}) {
		t.Errorf("got %v", moved)
	}
}

func TestBadQuestionsAreRefused(t *testing.T) {
	mmd, _ := finished(t, Question{Name: "mmd", Arrays: twoLines()}, Done)
	for want, q := range map[string]Question{
		"is none of":                 {Name: "uot"},
		"no JSON object":             {Name: "mmd", Options: "[1", Arrays: twoLines()},
		"blurr does not apply":       {Name: "transport", Options: `{"blurr": 1}`, Arrays: twoLines()},
		"x is missing":               {Name: "transport"},
		"x is empty":                 {Name: "mmd", Arrays: map[string]Array{"x": {Shape: []int{-1, 5}}}},
		"follow up a finished trans": {Name: "apply", About: mmd},
		"has been freed":             {Name: "witness", About: Missing},
		"max_iter must be":           {Name: "transport", Options: `{"max_iter": -1}`, Arrays: twoLines()},
		"one of its labels": {
			Name: "reference", Options: `{"reference": [{"labels": ["p"]}]}`, Arrays: map[string]Array{"reference": column(0, 1)},
		},
	} {
		if _, got := finished(t, q, Refused); !strings.Contains(got.Error.Message, want) {
			t.Errorf("got %q, want %q", got.Error.Message, want)
		}
	}
	for name := range questions {
		finished(t, Question{Name: name}, Refused)
	}
}

func TestNoPanicGetsOut(t *testing.T) {
	questions["reading"] = func(*request) work { panic("in reading") }
	questions["working"] = func(*request) work { return func(context.Context, *reply) error { panic("in working") } }
	questions["writing"] = func(*request) work {
		return func(_ context.Context, out *reply) error {
			out.Report.Add("writing", math.NaN())
			return nil
		}
	}
	for _, name := range []string{"reading", "working", "writing"} {
		if _, got := finished(t, Question{Name: name}, Failed); !strings.Contains(got.Error.Message, name) {
			t.Errorf("got %q", got.Error.Message)
		}
		delete(questions, name)
	}
}

func TestFreeingStopsTheWork(t *testing.T) {
	const n, dim = 200_000, 8 // with the permutations, the work of hours
	cloud := Array{tc.Uniform(rand.New(rand.NewPCG(1, 1)), 2*n*dim, 0, 1), []int{n, dim}}
	x, y := Array{cloud.Numbers[:n*dim], cloud.Shape}, Array{cloud.Numbers[n*dim:], cloud.Shape}
	a := Start(Question{Name: "mmd", Options: `{"permutations": 99999}`, Arrays: map[string]Array{"x": x, "y": y}})
	if a.Wait(time.Millisecond) != Working || string(a.JSON()) != "{}" {
		t.Errorf("got %s", a.JSON())
	}
	a.Free()
	if a.Wait(-1) != Refused {
		t.Errorf("got %s", a.JSON())
	}
}

func TestALossKeepsItsDefaultsAndFindsTheCloudThatStays(t *testing.T) {
	first, start := finished(t, Question{Name: "divergence_loss", Arrays: twoLines()}, Done)
	last := first
	for _, end := range []float64{3, 4} {
		arrays := map[string]Array{"x": column(0, 1), "y": column(0.5, end)}
		next, got := finished(t, Question{Name: "divergence_loss", Arrays: arrays, About: last}, Done)
		_, want := finished(t, Question{Name: "transport", Options: `{"lambda": 5, "eta": 4, "debias": true}`, Arrays: arrays}, Done)
		tc.Close(t, "the divergence", got.Figures.Divergence, want.Figures.Divergence, 1e-5)
		kept := next.subject.(*step).series == last.subject.(*step).series
		if got.Figures.Lambda != start.Figures.Lambda || kept != (last != first) {
			t.Errorf("at %g: %+v, and the series is kept: %t", end, got.Figures, kept)
		}
		last = next
	}
}
