package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
)

const notInstalled = "not installed"

// findPython returns a Python that can run the script, and what that prints.
// Debian's packages belong to the system's Python, which need not be the first on PATH.
func findPython(script string) (python, output string) {
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if out, err := exec.Command(python, "-c", script).Output(); err == nil {
			return python, strings.TrimSpace(string(out))
		}
	}
	return "", notInstalled
}

// runPython runs a script that reads little-endian doubles and prints an outcome.
func runPython(ctx context.Context, python, script string, numbers []float64, args ...any) (o outcome, err error) {
	input, err := binary.Append(nil, binary.LittleEndian, numbers)
	if err != nil {
		return o, err
	}
	cmd := exec.CommandContext(ctx, python, "-c", script)
	for _, arg := range args {
		cmd.Args = append(cmd.Args, fmt.Sprint(arg))
	}
	cmd.Stdin = bytes.NewReader(input)
	cmd.Stderr = os.Stderr // which the parent holds back: see spawn
	reply, err := cmd.Output()
	if err != nil {
		return o, fmt.Errorf("%s: %w", python, err)
	}
	err = json.Unmarshal(reply, &o)
	return o, err
}
