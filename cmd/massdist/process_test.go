//go:build linux

package main

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"os"
	"os/exec"
	"os/signal"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
)

const asCommand = "MASSDIST_TEST_AS_COMMAND"

// TestMain lets the tests start their own binary as the command.
func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
	}
	os.Exit(m.Run())
}

// inShell runs a script in which $0 is the command.
func inShell(t *testing.T, script string) (cmd *exec.Cmd, stdout, stderr *bytes.Buffer) {
	self, err := os.Executable()
	tc.Must(t, err)
	cmd = exec.CommandContext(t.Context(), "sh", "-c", script, self)
	stdout = new(bytes.Buffer)
	stderr = new(bytes.Buffer)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), asCommand+"=1"), stdout, stderr
	return cmd, stdout, stderr
}

func TestOutputToStandardOutput(t *testing.T) {
	inFolder(t)
	cmd, stdout, stderr := inShell(t, `"$0" wasserstein p.csv q.csv --moved - --json`)
	tc.Must(t, cmd.Run())
	if _, err := os.Stat("-"); err == nil || stdout.String() != "column 1\n1\n5\n" || !json.Valid(stderr.Bytes()) {
		t.Errorf("printed %q and %q; a file named - gives %v", stdout, stderr, err)
	}
}

func TestFailedWriteKeepsTheResult(t *testing.T) {
	inFolder(t)
	status, stdout, stderr := execute(t.Context(), "wasserstein p.csv q.csv --plan /dev/full --out o.csv --json")
	var object map[string]any
	tc.Must(t, json.Unmarshal([]byte(stdout), &object))
	_, err := os.Stat("o.csv")
	if status != exitFailure || object["cost"] != 5.0 || err != nil ||
		!strings.Contains(stderr, "cannot write /dev/full") {
		t.Errorf("status %d, cost %v, the other output %v\n%s", status, object["cost"], err, stderr)
	}
	// A limit on the size of files shows before the work.
	cmd, printed, said := inShell(t, `ulimit -f 0; "$0" wasserstein p.csv q.csv --out new.csv`)
	if err := cmd.Run(); err == nil || printed.Len() > 0 || !strings.Contains(said.String(), "cannot write new.csv") {
		t.Errorf("%v\n%s%s", err, printed, said)
	}
}

func TestHangUpEndsTheWorkUnlessIgnored(t *testing.T) {
	// A child inherits an ignored signal, as under nohup, but starts with the default for one that its parent catches.
	caught := make(chan os.Signal, 1)
	signal.Notify(caught, syscall.SIGHUP)
	defer signal.Stop(caught)

	inFolder(t)
	tc.Must(t, syscall.Mkfifo("pipe", 0o600))
	for prelude, want := range map[string]int{"": exitInterrupted, `trap "" HUP; `: 0} {
		cmd, _, stderr := inShell(t, prelude+`exec "$0" wasserstein pipe q.csv --out o.csv`)
		tc.Must(t, cmd.Start())
		pipe, err := os.OpenFile("pipe", os.O_WRONLY, 0) // returns once the command reads
		tc.Must(t, err)
		tc.Must(t, cmd.Process.Signal(syscall.SIGHUP))
		if want == 0 {
			_, err = pipe.WriteString("0\n2\n")
			tc.Must(t, err)
			tc.Must(t, pipe.Close())
		}
		_, _ = cmd.Wait(), pipe.Close() // the status tells
		status := cmd.ProcessState.ExitCode()
		written := os.Remove("o.csv") == nil
		if status != want || written != (want == 0) {
			t.Errorf("after %q: status %d, written %v\n%s", prelude, status, written, stderr)
		}
	}
}

func TestManyThreadsUnderALimitOnAddressSpace(t *testing.T) {
	info, _ := debug.ReadBuildInfo()
	if slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("the race detector reserves terabytes")
	}
	t.Chdir(t.TempDir())
	rng := rand.New(rand.NewPCG(1, 3))
	writeCloud(t, rng, "a.csv", 3, 30_000)
	writeCloud(t, rng, "b.csv", 3, 30_000)
	want := results(t, "uot a.csv b.csv --tol 1e-4", 0)["value"].(float64)

	const script = `ulimit -v 2000000 && GOMAXPROCS=64 "$0" uot a.csv b.csv --tol 1e-4 --threads 64 --json`
	cmd, stdout, stderr := inShell(t, script)
	if err := cmd.Run(); err != nil {
		t.Fatalf("%v: %.300s", err, stderr)
	}
	var got struct{ Value float64 }
	tc.Must(t, json.Unmarshal(stdout.Bytes(), &got))
	tc.Close(t, "the value", got.Value, want, 2e-4*want)
}
