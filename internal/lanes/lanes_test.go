package lanes_test

import (
	"testing"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/lanes"
)

func TestSplit(t *testing.T) {
	for name, c := range map[string]struct {
		budget                      int64
		problems, points, dim, want int
	}{
		"many small":        {1 << 34, 100, 1000, 2, 8},
		"few small":         {1 << 34, 3, 1000, 2, 3},
		"few large":         {1 << 34, 3, 1_000_000, 2, 1},
		"many large":        {1 << 34, 100, 1_000_000, 2, 8},
		"little memory":     {1 << 20, 100, 1000, 2, 1},
		"kept kernels":      {1 << 30, 100, 15_000, 50, 2},
		"no problem at all": {1 << 34, 0, 1000, 2, 1},
	} {
		got, each := lanes.Split(job.Options{Threads: 8, MaxMemory: c.budget}, c.problems, c.points, c.dim, 0)
		if got != c.want || each.Threads < 1 || got*each.Threads > 8 || int64(got)*each.MaxMemory > c.budget {
			t.Errorf("%s: %d lanes of %+v, want %d", name, got, each, c.want)
		}
	}
}
