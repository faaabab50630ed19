package main

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/measure"
)

//go:embed pot.py
var potScript string

// findPOT returns a Python that has POT, and POT's version. Debian's package
// belongs to the system's Python, which need not be the first on PATH.
func findPOT() (python, version string) {
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if out, err := exec.Command(python, "-c", "import ot; print(ot.__version__)").Output(); err == nil {
			return python, strings.TrimSpace(string(out))
		}
	}
	return "", notInstalled
}

const notInstalled = "not installed"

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
	input, err := binary.Append(nil, binary.LittleEndian, slices.Concat(mu.Coords(), mu.Weights(), nu.Coords(), nu.Weights()))
	if err != nil {
		return o, err
	}
	cmd := exec.CommandContext(ctx, python, "-c", potScript, solver, fmt.Sprint(mu.Len()), fmt.Sprint(mu.Dim()))
	for _, x := range parameters {
		cmd.Args = append(cmd.Args, fmt.Sprint(x))
	}
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), os.Stderr
	reply, err := cmd.Output()
	if err != nil {
		return o, fmt.Errorf("POT: %w", err)
	}
	err = json.Unmarshal(reply, &o)
	return o, err
}
