package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/simd"
)

// jobVariable holds the job of a child process. Each job gets a process of its
// own, since that is the only way to see its peak memory, C's included.
const jobVariable = "MASSDIST_BENCH_JOB"

// A job is one measurement.
type job struct {
	Task         string // a key of tasks
	N, Dim       int
	Clustered    bool
	Scene        string  // a key of scenes, in place of Dim and the paper's workload
	Move         float64 // of μ between the solves of a series, in blurs
	Cold         bool    // the solves of a series start afresh
	Pixels       bool    // for exact transport
	R            float64 // for UOT
	Kernel       string  // a key of kernels for MMD, or a name in summedKernels
	Tol          float64 // 0 means the library's default
	Method       fastsum.Method
	Threads      int
	Level        string
	Permutations int    // of a test
	Single       bool   // NumPy's precision
	Plain        bool   // the paper's iteration
	Fixed        bool   // the paper's parameters for NFFT3
	Once         bool   // for a job whose time is of no interest
	Baseline     string // for many measures: "loop" or "POT", in place of massdist
}

// An outcome is what a job measured. Zero stands for anything that it did not.
type outcome struct {
	Seconds   float64
	Setup     float64 // seconds of planning, where Seconds is for one sum
	Bytes     float64 // the peak resident memory
	Value     float64 // the transport cost, or MMD²
	RowError  float64 // against exact sums, on sampled rows
	Sweeps    int
	Method    fastsum.Method
	Single    bool      // the sums were in single precision
	Weights   []float64 // of POT's barycenter
	Estimated bool      // Seconds is scaled up from part of the work
	Missing   string    // why there is no measurement
}

var tasks = map[string]func(context.Context, job) (outcome, error){
	"unit":          timeUnit,
	"sum":           timeSum,
	"uot":           timeUOT,
	"series":        timeSeries,
	"flow":          timeFlow,
	"mmd":           timeMMD,
	"direct sum":    timeDirectSum,
	"kernel":        timeKernel,
	"direct kernel": timeDirectKernel,
	"pot":           timePOT,
	"exact":         timeExact,
	"pot exact":     timePOTExact,
	"wide":          timeWide,
	"numpy":         timeNumPy,
	"peak":          timePeak,
	"dense uot":     denseUOT,
	"dense mmd":     denseMMD,
	"mmd matrix":    timeMMDMatrix,
	"reference":     timeReference,
	"divergences":   timeDivergences,
	"barycenter":    timeBarycenter,
}

// spawn performs a job in a child process, and also returns what that wrote to standard error.
func spawn(j job, timeout time.Duration) (o outcome, stderr string, err error) {
	self, err := os.Executable()
	if err != nil {
		return o, "", err
	}
	request, err := json.Marshal(j)
	if err != nil {
		return o, "", err
	}
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	var messages strings.Builder
	child := exec.CommandContext(ctx, self)
	child.Env = append(os.Environ(), jobVariable+"="+string(request))
	child.Stderr = &messages
	child.WaitDelay = 10 * time.Second // after a timeout, the child's Python may still hold the pipe
	reply, err := child.Output()
	if err != nil {
		return o, messages.String(), errors.Join(ctx.Err(), err)
	}
	err = json.Unmarshal(reply, &o)
	return o, messages.String(), err
}

// serve is the child's main, and returns its exit status.
func serve(request string) int {
	o, err := perform(request)
	if errors.Is(err, fastsum.ErrMemory) {
		o, err = outcome{Missing: "does not fit"}, nil
	}
	if err == nil {
		err = json.NewEncoder(os.Stdout).Encode(o) // which refuses a NaN
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		return 1
	}
	return 0
}

func perform(request string) (outcome, error) {
	var j job
	if err := json.Unmarshal([]byte(request), &j); err != nil {
		return outcome{}, err
	}
	memory.TuneHeap() // as the massdist command does
	if j.Threads > 0 {
		runtime.GOMAXPROCS(j.Threads) // or the collector would have a core to itself
	}
	if j.Level != "" {
		defer simd.Force(j.Level)()
	}
	return tasks[j.Task](context.Background(), j)
}

// best times up to five runs, for as long as they have taken under a second, and more if they are very short.
// The memory is that of the first.
func (j job) best(work func() error) (o outcome, err error) {
	var total float64
	wanted := func(run int) bool { return run < 5 && total < 1 || run < 50 && total < 0.1 }
	for run := 0; wanted(run); run++ {
		runtime.GC()
		start := time.Now()
		if err := work(); err != nil {
			return o, err
		}
		seconds := time.Since(start).Seconds()
		total += seconds
		if run == 0 {
			o.Seconds, o.Bytes = seconds, peakMemory()
		}
		o.Seconds = min(o.Seconds, seconds)
		if j.Once {
			break
		}
	}
	return o, nil
}

// peakMemory avoids getrusage, whose figure starts from the parent's.
func peakMemory() float64 {
	field := procField("/proc/self/status", "VmHWM") // empty outside Linux
	kib, _ := strconv.ParseFloat(strings.TrimSuffix(field, " kB"), 64)
	return kib * 1024
}

// procField returns what follows "name:" in a file, or nothing.
func procField(file, name string) string {
	text, _ := os.ReadFile(file)
	for line := range strings.Lines(string(text)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}
