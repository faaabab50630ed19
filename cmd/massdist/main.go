// Command massdist compares two weighted point clouds by unbalanced optimal
// transport, maximum mean discrepancy or the Wasserstein distance.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/cmd/internal/outfile"
	"github.com/massdist/massdist/cmd/internal/printable"
	"github.com/massdist/massdist/cnfft"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/load"
)

// version is set by the Makefile.
var version = "devel"

// The exit statuses.
const (
	exitFailure      = 1
	exitUsage        = 2
	exitNotConverged = 3
	exitDrifted      = 4
	exitInterrupted  = 130
)

func main() {
	memory.TuneHeap()
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup, where the work must go on
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	// Work that cannot be cancelled, such as waiting on a pipe, must not hold up Ctrl-C.
	disarm := context.AfterFunc(ctx, func() {
		time.Sleep(time.Second)
		outfile.Abandon()
		os.Exit(exitInterrupted)
	})
	status := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	disarm() // stop cancels the context too, and a slow exit must not then pass for an interrupt
	stop()
	os.Exit(status)
}

// failure marks an error that arose after the command line was understood.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

// usageError is a fault in the command line that shows only after parsing.
type usageError struct{ error }

func (u usageError) Unwrap() error { return u.error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := &cobra.Command{
		Use:   "massdist",
		Short: "Compare two weighted point clouds",
		Long: `Compare two weighted point clouds of up to millions of points.

A file is a text table (CSV, TSV, XYZ, PTS), Parquet, .npy, .npz, PLY, PCD, LAS,
OBJ, OFF, STL, PNG, JPEG, GIF, WebP, PGM, TIFF or an Esri grid, plain or gzipped;
- is standard input. Exit status: 0 done, 1 failure, 2 bad usage, 3 not converged,
4 drift under --fail, 130 interrupted.`,
		Example: `  massdist demo
  massdist change before.ply after.ply --plot change.png
  massdist drift training.csv monday.csv tuesday.csv
  massdist uot a.csv b.csv --weight mass --blur 0.5 --reach 1.4
  massdist mmd a.csv b.csv --kernel energy --permutations 199`,
		Version:       versions(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.AddCommand(changeCommand(), driftCommand(), uotCommand(), mmdCommand(), wassersteinCommand())
	root.AddCommand(matrixCommand(), barycenterCommand(), boundsCommand(), demoCommand())
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)

	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil:
		fmt.Fprintln(stderr, "massdist: interrupted")
		return exitInterrupted
	}
	lines := []string{withFlags(err)}
	if !is[failure](err) { // cobra's own messages may have several lines
		lines = strings.Split(lines[0], "\n")
	}
	fmt.Fprint(stderr, "massdist: ")
	for _, line := range lines {
		fmt.Fprintln(stderr, printable.String(line))
	}
	badUsage := !is[failure](err) || is[usageError](err) || errors.Is(err, load.ErrOptions)
	switch {
	case notConverged(err):
		return exitNotConverged
	case errors.Is(err, errDrifted):
		return exitDrifted
	case !badUsage:
		return exitFailure
	}
	fmt.Fprintf(stderr, "Run '%s --help' for usage.\n", cmd.CommandPath())
	return exitUsage
}

// versions names this build and the libraries that it has loaded.
func versions() string {
	nfft, fftw := cnfft.Versions()
	nfftPath, fftwPath := cnfft.Paths()
	libraries := fmt.Sprintf("NFFT3 %s, FFTW %s, vector level %s", nfft, fftw, simd.Level())
	return strings.TrimSpace(strings.Join([]string{version, libraries, nfftPath, fftwPath}, "\n"))
}

func notConverged(err error) bool { return errors.Is(err, massdist.ErrNotConverged) }

// is reports whether err is, or wraps, an E.
func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}
