package main

import (
	"context"
	_ "embed"
	"slices"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/measure"
)

//go:embed pot.py
var potScript string

// findPOT returns a Python that has POT, and POT's version.
func findPOT() (python, version string) { return findPython("import ot; print(ot.__version__)") }

func timePOT(ctx context.Context, j job) (o outcome, err error) {
	const matrices = 5 // of n² doubles, at POT's peak
	if err := memory.Check("POT", matrices*8*float64(j.N)*float64(j.N), 0); err != nil {
		return o, err
	}
	mu, nu := j.measures()
	return runPOT(ctx, mu, nu, "uot", lambda, eta)
}

// runPOT times one of pot.py's solvers between measures of one size.
func runPOT(ctx context.Context, mu, nu *measure.Measure, solver string, parameters ...float64) (o outcome, err error) {
	python, _ := findPOT()
	if python == "" {
		return outcome{Missing: notInstalled}, nil
	}
	args := []any{solver, mu.Len(), mu.Dim()}
	for _, x := range parameters {
		args = append(args, x)
	}
	numbers := slices.Concat(mu.Coords(), mu.Weights(), nu.Coords(), nu.Weights())
	return runPython(ctx, python, potScript, numbers, args...)
}
