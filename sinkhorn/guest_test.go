package sinkhorn_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"

	"github.com/massdist/massdist/fastsum"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/sinkhorn"
	"github.com/massdist/massdist/wasserstein"
)

func TestANilContextIsAnError(t *testing.T) {
	var none context.Context
	p := small(t)
	d, err := sinkhorn.Divergence(t.Context(), p, nil)
	tc.Must(t, err)
	prepared, err := sinkhorn.Prepare(t.Context(), p.Mu, p, nil)
	tc.Must(t, err)
	var errs [12]error
	var extent sinkhorn.Extent
	plan := d.Cross.Plan
	_, errs[0] = sinkhorn.Solve(none, p, nil)
	_, errs[1] = sinkhorn.Divergence(none, p, nil)
	_, errs[2] = sinkhorn.Prepare(none, p.Mu, p, nil)
	_, errs[3] = prepared.Divergence(none, prepared, nil)
	_, errs[4] = sinkhorn.Defaults(none, 2, extent, p.Mu, p.Nu)
	_, _, errs[5] = d.Gradients(none)
	_, _, errs[6] = d.Cross.Gradients(none)
	_, errs[7] = plan.Dense(none)
	_, errs[8] = plan.Map(none)
	_, errs[9] = plan.MapAt(none, []float64{0})
	errs[10] = plan.Apply(none, make([]float64, 2), make([]float64, 3))
	errs[11] = plan.Entries(none, 1, func(int, int, float64) error { return nil })
	for call, err := range errs {
		if err == nil || !strings.Contains(err.Error(), "context") {
			t.Errorf("call %d gave %v", call, err)
		}
	}
}

func TestEitherPackagesErrNotConvergedMatches(t *testing.T) {
	_, err := sinkhorn.Solve(t.Context(), small(t), &sinkhorn.Settings{MaxIter: 1})
	if !errors.Is(err, wasserstein.ErrNotConverged) {
		t.Errorf("got %v", err)
	}
}

// faulty is a caller's context that panics on every goroutine but the test's own.
type faulty struct{ context.Context }

func (c faulty) Err() error {
	stack := make([]byte, 1<<16)
	if !strings.Contains(string(stack[:runtime.Stack(stack, false)]), "testing.tRunner") {
		panic("a faulty context")
	}
	return c.Context.Err()
}

func TestAWorkersPanicReachesTheCaller(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("no panic arrived")
		}
	}()
	for range 20 { // the caller's goroutine may take all the tasks
		_, _ = sinkhorn.Solve(faulty{t.Context()}, workload(t, 2, 3000), &sinkhorn.Settings{
			Threads: 4, Method: fastsum.Direct,
		})
	}
}

func TestASolveForcesNoCollection(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	solve(t, workload(t, 2, 50_000), nil)
	runtime.ReadMemStats(&after)
	if after.NumForcedGC != before.NumForcedGC {
		t.Errorf("%d collections were forced", after.NumForcedGC-before.NumForcedGC)
	}
}

func TestACloudIsExactlyZeroFromItself(t *testing.T) {
	tc.Each(t, 24, func(t *testing.T, rng *rand.Rand) {
		p := randomProblem(t, rng, 1, 30, 200)
		p.Nu, p.Eta2 = moved(t, p.Mu, 1, 0), p.Eta1
		d, err := sinkhorn.Divergence(t.Context(), p, nil)
		tc.Must(t, err)
		if d.Value != 0 || math.Signbit(d.Value) {
			t.Errorf("%s: got %g", describe(p), d.Value)
		}
		prepared, err := sinkhorn.Prepare(t.Context(), p.Mu, p, nil)
		tc.Must(t, err)
		d, err = prepared.Divergence(t.Context(), prepared, nil)
		tc.Must(t, err)
		tc.Close(t, "the prepared divergence", d.Value, 0, 0)
	})
}

func TestAnIgnoredSettingIsReported(t *testing.T) {
	for _, c := range []struct {
		dim  int
		r    float64
		s    sinkhorn.Settings
		want string
	}{
		{4, 2, sinkhorn.Settings{Bandwidth: 32, Cutoff: 4}, "Settings.Bandwidth"},
		{2, 1.5, sinkhorn.Settings{Bandwidth: 32, Cutoff: 4}, "Settings.Bandwidth"},
		{4, 2, sinkhorn.Settings{Method: fastsum.NFFT}, "Settings.Method"},
		{2, 2, sinkhorn.Settings{Start: sinkhorn.StartProduct, Gamma: make([]float64, 30)}, "Settings.Start"},
		{2, 2, sinkhorn.Settings{Method: fastsum.NFFT}, ""},
		{4, 2, sinkhorn.Settings{}, ""},
	} {
		p := workload(t, c.dim, 30)
		p.R = c.r
		got := strings.Join(solve(t, p, &c.s).Params.Ignored, " ")
		if !strings.HasPrefix(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}
