package main

import (
	"cmp"
	"fmt"
	"runtime"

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
	b.table("Machine", "Each case runs in a process of its own, and its peak memory includes its points. "+
		"Short cases are the best of several runs. Y is one adjoint and one transform by NFFT3 on one thread "+
		"(a million ordered nodes in 2-D, N = 32, m = 5), through package cnfft.", "item", "value")
	b.row("processor", cmp.Or(procField("/proc/cpuinfo", "model name"), "unknown"))
	b.row("threads", runtime.GOMAXPROCS(0))
	b.row("memory", memory.Format(float64(memory.Limit())))
	b.row("vector level", simd.Level())
	b.row("versions", fmt.Sprintf("%s on %s/%s, NFFT3 %s, FFTW %s, POT %s", runtime.Version(), runtime.GOOS, runtime.GOARCH, nfft, fftw, pot))
	b.row("Y", b.unit().time())
}

func (b *bench) uotTable() {
	b.table("UOT, r = 2", fmt.Sprintf("The paper's workload: points and weights uniform on [0, 1], λ = %g, η = %g, to a tolerance of 1e-6. "+
		"The transport cost is compared. %s The row error is the worst relative miss of the optimality condition, "+
		"by exact sums at %d points of each side.\n\n"+
		"\"direct\" is the same solver on all pairs. \"paper\" is the plain iteration with N = %d and m = %d; in 3-D it is timed "+
		"at the largest size only. An estimate is two sums a sweep, from one timed sum: for direct, times massdist's sweeps; "+
		"for paper, times the plain iteration's sweeps at up to %s points, plus two plans. Its memory is that of one plan.",
		lambda, eta, errorNote, sampledRows, bandwidth, cutoff, count(solveLimit)),
		"d", "n", "method", "time", "× massdist", "memory", "sweeps", "error", "row error")
	for _, dim := range dims {
		for _, n := range b.sizes(1000) {
			j := job{Task: "uot", N: n, Dim: dim, R: 2}
			ours := b.run(j)
			row := func(method string, o outcome) {
				b.row(dim, count(n), method, o.time(), ratio(o.Seconds, ours.Seconds), o.memory(), o.sweeps(), b.valueError(j, o), o.rowError())
			}
			row("**massdist**", ours)
			row(b.direct(j))
			if dim < 3 || n == b.points {
				row(b.paper(j))
			}
			row("POT", b.run(job{Task: "pot", N: n, Dim: dim}))
		}
	}
}

func (o outcome) sweeps() string { return ratio(float64(o.Sweeps), 1) }

func (b *bench) direct(j job) (label string, o outcome) {
	if j.N <= solveLimit {
		j.Method = fastsum.Direct
		return "direct", b.run(j)
	}
	return "direct (estimate)", estimate(b.run(job{Task: "direct sum", N: j.N, Dim: j.Dim, R: j.R}), b.run(j))
}

func (b *bench) paper(j job) (label string, o outcome) {
	j.Plain = true
	if j.Dim == 1 && j.N <= solveLimit || j.Dim == 2 && j.N <= denseLimit { // beyond these, a solve takes too long
		j.Fixed = true
		return "paper", b.run(j)
	}
	sum := b.run(job{Task: "sum", N: j.N, Dim: j.Dim, Fixed: true})
	j.N, j.Once = min(j.N, solveLimit), true
	return "paper (estimate)", estimate(sum, b.run(j))
}

// estimate returns the cost of a solve's sweeps if it used the given sum.
func estimate(sum, solve outcome) outcome {
	if missing := cmp.Or(sum.Missing, solve.Missing); missing != "" {
		return outcome{Missing: missing}
	}
	return outcome{Seconds: 2 * (sum.Setup + float64(solve.Sweeps)*sum.Seconds), Bytes: sum.Bytes, Sweeps: solve.Sweeps}
}

func (b *bench) mmdTable() {
	b.table("MMD", "The same points, with weights that sum to 1, ℓ = ½ and s = 1, to a tolerance of 1e-6. "+errorNote+
		" Above "+count(solveLimit)+" points the direct time is an estimate, which grows as n².",
		"kernel", "d", "n", "method", "time", "in Y", "memory", "error of MMD²", "direct", "× massdist")
	for _, name := range kernelNames {
		for _, dim := range dims {
			for _, n := range b.sizes(1000) {
				j := job{Task: "mmd", N: n, Dim: dim, Kernel: name}
				ours := b.run(j)
				direct, label := b.run(job{Task: "mmd", N: min(n, solveLimit), Dim: dim, Kernel: name, Method: fastsum.Direct}), ""
				if growth := float64(n) / solveLimit; growth > 1 {
					direct.Seconds, label = direct.Seconds*growth*growth, " (estimate)"
				}
				b.row(name, dim, count(n), ours.Method, ours.time(), ratio(ours.Seconds, b.unit().Seconds), ours.memory(),
					b.valueError(j, ours), direct.time()+label, ratio(direct.Seconds, ours.Seconds))
			}
		}
	}
}

func (b *bench) orderOneTable() {
	b.table("UOT, r = 1", "As for r = 2. To keep the run short, 3-D stops at a tenth of the largest size, "+
		"and above "+count(solveLimit)+" points only the row error is measured.",
		"d", "n", "method", "time", "in Y", "memory", "sweeps", "error", "row error", "direct", "× massdist")
	for _, dim := range dims {
		for _, n := range b.sizes(1000) {
			if dim == 3 && n > max(b.points/10, 1000) {
				break
			}
			j := job{Task: "uot", N: n, Dim: dim, R: 1}
			ours, valueError, label := b.run(j), nothing, ""
			if n <= solveLimit {
				valueError = b.valueError(j, ours)
			} else {
				label = " (estimate)"
			}
			_, direct := b.direct(j)
			b.row(dim, count(n), ours.Method, ours.time(), ratio(ours.Seconds, b.unit().Seconds), ours.memory(), ours.sweeps(),
				valueError, ours.rowError(), direct.time()+label, ratio(direct.Seconds, ours.Seconds))
		}
	}
}
