// Command selftest shows in seconds that this build, with this NFFT3, is
// accurate on this CPU. It prints a table of errors and limits, at every vector
// level that the CPU has, and exits with status 1 on any miss.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"runtime"

	"github.com/massdist/massdist/cnfft"
	"github.com/massdist/massdist/internal/simd"
)

func main() {
	if len(os.Args) > 1 {
		fmt.Fprintln(os.Stderr, "selftest checks massdist's accuracy on this machine. It takes no arguments.")
		os.Exit(2)
	}
	refs, err := loadReferences()
	if err != nil {
		fmt.Fprintln(os.Stderr, "selftest:", err)
		os.Exit(1)
	}
	os.Exit(run(context.Background(), os.Stdout, checksFor(refs)))
}

// run prints a row for each check, and returns the exit status.
func run(ctx context.Context, out io.Writer, checks []check) int {
	nfft, fftw := cnfft.Versions()
	fmt.Fprintf(out, "NFFT3 %s, FFTW %s, %s on %s/%s\n", nfft, fftw, runtime.Version(), runtime.GOOS, runtime.GOARCH)
	fmt.Fprint(out, "Relative errors by vector level; "+
		"for the reference sums, MMD and UOT, the worst of nfft, direct and auto.\n\n")
	fmt.Fprintf(out, "%-28s", "check")
	for _, level := range simd.Levels() {
		fmt.Fprintf(out, "%10s", level)
	}
	fmt.Fprintf(out, "%10s\n", "limit")

	failed := 0
	for _, c := range checks {
		if !c.report(ctx, out) {
			failed++
		}
	}
	fmt.Fprintf(out, "\nselftest: %d passed, %d failed\n", len(checks)-failed, failed)
	return min(failed, 1)
}

// report runs the check at every vector level, and prints its row.
func (c check) report(ctx context.Context, out io.Writer) (passed bool) {
	passed = true
	var causes string
	fmt.Fprintf(out, "%-28s", c.name)
	for _, level := range simd.Levels() {
		restore := simd.Force(level)
		miss, err := c.run(ctx)
		restore()
		if err != nil {
			fmt.Fprintf(out, "%10s", "error")
			causes += fmt.Sprintf("    %s: %v\n", level, err)
		} else {
			fmt.Fprintf(out, "%10.1e", miss)
		}
		passed = passed && err == nil && miss <= c.limit // false for NaN
	}
	verdict := "ok"
	if !passed {
		verdict = "FAIL"
	}
	fmt.Fprintf(out, "%10.0e  %s\n%s", c.limit, verdict, causes)
	return passed
}
