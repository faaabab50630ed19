package main

import (
	"errors"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/massdist/massdist/internal/simd"
)

// tableOf makes a table with the time of each job.
func tableOf(jobs ...job) func(*bench) {
	return func(b *bench) {
		b.table("Title", "Note.", "task", "time")
		for _, j := range jobs {
			b.row(j.Task, b.run(j).time())
		}
	}
}

func TestRoundsInterleaveAndOneCaseHasOneTime(t *testing.T) {
	var out, log strings.Builder
	var order []string
	seconds := map[string][]float64{"a": {0.252, 0.156, 0.2}, "b": {3, 2, 1}, "long": {longCase}, "reference": {1}}
	b := newBench(&out, 1000, time.Minute)
	b.measure = func(j job) (outcome, string, error) {
		order = append(order, j.Task)
		o := outcome{Seconds: seconds[j.Task][0]}
		seconds[j.Task] = seconds[j.Task][1:]
		return o, "", nil
	}
	speltOut := job{Task: "a", Threads: runtime.GOMAXPROCS(0), Level: simd.Level(), Method: "auto"}
	b.print(&log,
		tableOf(job{Task: "a"}, job{Task: "long"}, job{Task: "reference", Once: true}),
		tableOf(job{Task: "b"}, speltOut))
	want := []string{"a", "long", "reference", "b", "a", "b", "a", "b"}
	if !slices.Equal(order, want) {
		t.Errorf("the jobs ran as %q, want %q", order, want)
	}
	for text, want := range map[string]int{"## Title": 2, "| a | 156 ms |": 2, "| b | 1 s |": 1} {
		if got := strings.Count(out.String(), text); got != want {
			t.Errorf("%q comes %d times, want %d:\n%s", text, got, want, &out)
		}
	}
}

func TestMessagesComeOnceAndAfterTheTables(t *testing.T) {
	var both strings.Builder
	b := newBench(&both, 1000, time.Minute)
	b.measure = func(j job) (outcome, string, error) {
		if j.Task == "broken" && b.round == 2 {
			return outcome{}, "", errors.New("exit status 1")
		}
		if j.Task == "pot" {
			return outcome{Seconds: 1}, "UserWarning: numerical errors\n", nil
		}
		return outcome{Seconds: 1}, "", nil
	}
	b.print(&both, tableOf(job{Task: "pot"}, job{Task: "broken"}))
	_, after, whole := strings.Cut(both.String(), "|---|---|\n| pot | 1 s |\n| broken | failed |\n\n")
	reported := strings.Count(after, "UserWarning") == 1 && strings.Contains(after, "exit status 1")
	if !whole || !reported || b.failures != 1 {
		t.Errorf("%d failures, and the output\n%s", b.failures, &both)
	}
}

func TestAChildsStandardErrorIsKept(t *testing.T) {
	_, stderr, err := spawn(job{Task: "uot", N: 10, Dim: 1, R: 0.5}, time.Minute)
	if err == nil || !strings.Contains(stderr, "at least 1") {
		t.Errorf("got %q and %v", stderr, err)
	}
}
