package main

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/sinkhorn"
)

func line(t *testing.T) reference {
	t.Helper()
	refs, err := loadReferences()
	if err != nil {
		t.Fatal(err)
	}
	return refs[0]
}

func expect(t *testing.T, c check, status int, text string) {
	t.Helper()
	var out strings.Builder
	if got := run(t.Context(), &out, []check{c}); got != status || !strings.Contains(out.String(), text) {
		t.Errorf("status %d, want %d and %q in:\n%s", got, status, text, &out)
	}
}

func TestAWrongDigitFails(t *testing.T) {
	ref := line(t)
	cases := map[string]func(factor float64) check{
		"sum": func(factor float64) check {
			want := ref.Kernels[0]
			want.Rows = slices.Clone(want.Rows)
			want.Rows[3] *= factor
			return ref.sumCheck(want)
		},
		"mmd": func(factor float64) check {
			want := ref.Kernels[0]
			want.MMD2 *= factor
			return ref.mmdCheck(want)
		},
		"bound": func(factor float64) check {
			want := ref.Transports[1]
			want.Value *= factor
			return ref.productCheck(want)
		},
		"uot": func(factor float64) check {
			want := ref.Transports[1]
			want.Mass *= factor
			return ref.transportCheck(want)
		},
	}
	for name, scaled := range cases {
		t.Run(name, func(t *testing.T) {
			expect(t, scaled(1), 0, "1 passed, 0 failed")
			expect(t, scaled(1+1e-7), 1, "FAIL")
		})
	}
}

func TestSharpChecksSeeFaults(t *testing.T) {
	mu, nu := must(cloud(300, 2, 1, 0)), must(cloud(200, 2, 2, 0.125))
	g := gibbs{mu, nu, 2, 2000}
	expect(t, g.logSumCheck(job.Grid), 1, "did not run") // since these points are on no grid

	problem := sinkhorn.Problem{Mu: mu, Nu: nu, R: g.r, Lambda: g.lambda, Eta1: 1, Eta2: 1}
	res, err := sinkhorn.Solve(t.Context(), problem, &sinkhorn.Settings{Tol: tol})
	if err != nil {
		t.Fatal(err)
	}
	const nudge = 1e-8
	floats.AddConst(nudge, res.Beta)
	if got, want := g.residual(res.Beta, res.Gamma), (g.lambda+1)*nudge; relative(got, want) > 1e-3 {
		t.Errorf("the residual is %g, want %g", got, want)
	}
}

func TestFaultsFail(t *testing.T) {
	fake := func(miss float64, params fastsum.Params, err error) check {
		return check{"fake", 1, byEveryMethod(func(context.Context, fastsum.Method) (float64, fastsum.Params, error) {
			return miss, params, err
		})}
	}
	fourier := fastsum.Params{Method: fastsum.NFFT, Patches: 1}
	expect(t, fake(0, fourier, nil), 0, "ok")
	expect(t, fake(math.NaN(), fourier, nil), 1, "NaN")
	expect(t, fake(0, fourier, errors.New("broken")), 1, "broken")
	expect(t, fake(0, fastsum.Params{Method: fastsum.Direct}, nil), 1, "NFFT3 did not run")
}

func TestAMissAtAnyLevelFails(t *testing.T) {
	for _, level := range simd.Levels() {
		expect(t, check{level, 1, func(context.Context) (float64, error) {
			if simd.Level() == level {
				return 2, nil
			}
			return 0, nil
		}}, 1, "FAIL")
	}
}

func TestReferencesCoverEverything(t *testing.T) {
	refs, err := loadReferences()
	if err != nil || len(refs) != 3 {
		t.Fatalf("%d references, error %v", len(refs), err)
	}
	for i, ref := range refs {
		if ref.Dim != i+1 || len(ref.Kernels) != len(kernels) || len(ref.Transports) != 2 {
			t.Errorf("reference %d has %d dimensions, %d kernels and %d transports",
				i, ref.Dim, len(ref.Kernels), len(ref.Transports))
		}
	}
}
