package main

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"

	"github.com/massdist/massdist/cnfft"
	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/simd"
)

var dims = []int{1, 2, 3}

// solveLimit is the most points a side at which a slow baseline runs to its end.
const solveLimit = 10_000

var errorNote = fmt.Sprintf("The error is relative: to a dense computation in plain Go up to %s points, "+
	"and above that to massdist itself at a tolerance of %g.", count(denseLimit), tightTol)

func (b *bench) unit() outcome { return b.run(job{Task: "unit"}) }

func (b *bench) machineTable() {
	nfft, fftw := cnfft.Versions()
	_, pot := findPOT()
	repeats := "Each was measured once."
	if b.rounds > 1 {
		repeats = fmt.Sprintf("All cases take turns in %d rounds, and each shows its fastest time. "+
			"A case of %d s or more runs once.", b.rounds, longCase)
	}
	note := "Each case runs in a process of its own, and its peak memory includes its points. " + repeats +
		" A case that appears in several tables has the same time in each. Any warnings from POT follow the tables. " +
		"Y is one adjoint and one transform by NFFT3 on one thread (a million ordered nodes in 2-D, N = 32, m = 5), " +
		"through package cnfft."
	b.table("Machine", note, "item", "value")
	b.row("processor", cmp.Or(procField("/proc/cpuinfo", "model name"), "unknown"))
	b.row("threads", runtime.GOMAXPROCS(0))
	b.row("memory", memory.Format(float64(memory.Limit())))
	b.row("vector level", simd.Level())
	b.row("versions", fmt.Sprintf("%s on %s/%s, NFFT3 %s, FFTW %s, POT %s",
		runtime.Version(), runtime.GOOS, runtime.GOARCH, nfft, fftw, pot))
	b.row("Y", b.unit().time())
}

func (b *bench) uotTable() {
	b.table("UOT, r = 2", fmt.Sprintf("The paper's workload: points and weights uniform on [0, 1], λ = %g, η = %g, "+
		"to a tolerance of 1e-6. The transport cost is compared. %s The row error is the worst relative miss of the "+
		"optimality condition, by exact sums at %d points of each side.\n\n\"direct\" is the same solver on all "+
		"pairs. \"paper\" is the plain iteration with N = %d and m = %d, with its sweeps in brackets. A star marks "+
		"an estimate of two sums a sweep, from one timed sum: for direct, times massdist's sweeps; for paper, times "+
		"the plain iteration's sweeps at up to %s points, plus two plans.",
		lambda, eta, errorNote, sampledRows, bandwidth, cutoff, count(solveLimit)),
		"d", "n", "time", "memory", "sweeps", "error", "row error",
		"direct", "paper", "POT", "POT's memory", "POT's error")
	for _, dim := range dims {
		for _, n := range b.sizes(1000) {
			j := job{Task: "uot", N: n, Dim: dim, R: 2}
			ours := b.run(j)
			paper := nothing
			pot := outcome{Missing: nothing}
			if dim < 3 || b.long && n == b.points {
				paper = b.paper(j).timeAndSweeps()
			}
			if n <= denseLimit || dim == 2 || b.long {
				pot = b.run(job{Task: "pot", N: n, Dim: dim})
			}
			b.row(dim, count(n), ours.time(), ours.memory(), ours.sweeps(), b.valueError(j, ours), ours.rowError(),
				b.direct(j).time(), paper, pot.time(), pot.memory(), b.valueError(j, pot))
		}
	}
}

func (b *bench) direct(j job) outcome {
	if j.N <= solveLimit {
		j.Method = fastsum.Direct
		return b.run(j)
	}
	return estimate(b.run(job{Task: "direct sum", N: j.N, Dim: j.Dim, R: j.R}), b.run(j))
}

func (b *bench) paper(j job) outcome {
	j.Plain = true
	quickEnough := j.Dim == 1 && j.N <= solveLimit || j.Dim == 2 && j.N <= denseLimit
	if quickEnough {
		j.Fixed = true
		return b.run(j)
	}
	sum := b.run(job{Task: "sum", N: j.N, Dim: j.Dim, Fixed: true})
	j.N = min(j.N, solveLimit)
	j.Once = true
	return estimate(sum, b.run(j))
}

// estimate returns the cost of a solve's sweeps if it used the given sum.
func estimate(sum, solve outcome) outcome {
	if missing := cmp.Or(sum.Missing, solve.Missing); missing != "" {
		return outcome{Missing: missing}
	}
	return outcome{Seconds: 2 * (sum.Setup + float64(solve.Sweeps)*sum.Seconds), Sweeps: solve.Sweeps, Estimated: true}
}

// fewAndMany returns the largest size at which direct sums are timed whole, and a larger one.
func fewAndMany(n int) []int { return slices.Compact([]int{min(n, solveLimit), n}) }

func (b *bench) mmdTable() {
	b.table("MMD", "The paper's points, with weights that sum to 1, at a scale of ½ (1 for IMQ), "+
		"to a tolerance of 1e-6. "+errorNote+
		" A star marks an estimate that grows as n² from "+count(solveLimit)+" points.",
		"kernel", "d", "n", "method", "time", "memory", "error of MMD²", "direct")
	for _, name := range kernelNames {
		for _, dim := range dims {
			for _, n := range fewAndMany(b.points) {
				j := job{Task: "mmd", N: n, Dim: dim, Kernel: name}
				ours := b.run(j)
				direct := b.run(job{Task: "mmd", N: min(n, solveLimit), Dim: dim, Kernel: name, Method: fastsum.Direct})
				growth := float64(n) / solveLimit
				if growth > 1 {
					direct.Seconds = direct.Seconds * growth * growth
					direct.Estimated = true
				}
				b.row(name, dim, count(n), ours.Method, ours.time(), ours.memory(),
					b.valueError(j, ours), direct.time())
			}
		}
	}
}

func (b *bench) orderOneTable() {
	b.table("UOT, r = 1", "As for r = 2, but above "+count(solveLimit)+" points only the row error is measured.",
		"d", "n", "method", "time", "memory", "sweeps", "error", "row error", "direct")
	for _, dim := range dims {
		most := b.points
		if dim == 3 && !b.long {
			most = max(most/10, 1000)
		}
		for _, n := range fewAndMany(most) {
			j := job{Task: "uot", N: n, Dim: dim, R: 1}
			ours := b.run(j)
			valueError := nothing
			if n <= solveLimit {
				valueError = b.valueError(j, ours)
			}
			b.row(dim, count(n), ours.Method, ours.time(), ours.memory(), ours.sweeps(), valueError,
				ours.rowError(), b.direct(j).time())
		}
	}
}
