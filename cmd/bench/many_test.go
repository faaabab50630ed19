package main

import (
	"math"
	"strings"
	"testing"
	"time"
)

func TestLoopsDoTheSameWork(t *testing.T) {
	b := newBench(&strings.Builder{}, 1000, time.Minute)
	for task, n := range map[string]int{"mmd matrix": 50, "reference": 50, "divergences": 4} {
		ours := b.run(job{Task: task, N: n, Once: true})
		loop := b.run(job{Task: task, N: n, Once: true, Baseline: "loop"})
		if !(math.Abs(ours.Value/loop.Value-1) < 1e-5) {
			t.Errorf("%s: %+v, and by a loop %+v", task, ours, loop)
		}
	}
}
