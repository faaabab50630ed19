package main

import (
	"cmp"
	"fmt"
	"runtime"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/simd"
)

func (j job) name() string {
	if j.Task == "uot" {
		return fmt.Sprintf("UOT, r = %g", j.R)
	}
	return "MMD, " + j.Kernel
}

// headline returns UOT, and MMD with a smooth and a kinked kernel.
func headline(n int, dims ...int) (jobs []job) {
	for _, j := range []job{{Task: "uot", R: 2}, {Task: "mmd", Kernel: "gauss"}, {Task: "mmd", Kernel: "energy"}} {
		for _, dim := range dims {
			j.N, j.Dim = n, dim
			jobs = append(jobs, j)
		}
	}
	return jobs
}

func (b *bench) growthTable() {
	b.table("Growth for kernels with a kink", "Clustered points lie in ten blobs, from 1e-1 to 1e-4 wide.",
		"case", "d", "points", "n = "+count(b.points/10), "n = "+count(b.points), "ratio")
	for _, name := range []string{"laplace", "energy"} {
		for _, dim := range dims {
			for _, layout := range []string{"uniform", "clustered"} {
				j := job{Task: "mmd", N: b.points, Dim: dim, Kernel: name, Clustered: layout == "clustered"}
				large := b.run(j)
				j.N /= 10
				small := b.run(j)
				b.row(j.name(), dim, layout, small.time(), large.time(), ratio(large.Seconds, small.Seconds))
			}
		}
	}
}

func (b *bench) sumTable() {
	b.table("One planned Gaussian sum", fmt.Sprintf("λ = %g, %s points a side in the unit cube, to 1e-9. "+
		"The error is the worst of %d exact rows, relative to the mass.", lambda, count(b.points), sampledRows),
		"d", "planning", "sum", "in Y", "memory", "error")
	for _, dim := range dims {
		o := b.run(job{Task: "sum", N: b.points, Dim: dim})
		planning := outcome{Seconds: o.Setup, Missing: o.Missing}
		b.row(dim, planning.time(), o.time(), ratio(o.Seconds, b.unit().Seconds), o.memory(), o.rowError())
	}
}

func (b *bench) threadsTable() {
	b.table("Threads", "At "+count(b.points)+" points a side.",
		"case", "d", "one", "two", "speed-up")
	for _, j := range headline(b.points, 2, 3) {
		j.Threads = 1
		one := b.run(j)
		two := outcome{Missing: "one core"}
		if runtime.NumCPU() > 1 {
			j.Threads = 2
			two = b.run(j)
		}
		b.row(j.name(), j.Dim, one.time(), two.time(), ratio(one.Seconds, two.Seconds))
	}
}

func (b *bench) levelsTable() {
	b.table("Vector levels", "At "+count(b.points)+" points a side, for the levels that this CPU has.",
		"case", "d", "level", "time", "× "+simd.Level())
	for _, j := range headline(b.points, dims...) {
		best := b.run(j)
		for _, level := range simd.Levels() {
			j.Level = level
			o := b.run(j)
			b.row(j.name(), j.Dim, level, o.time(), ratio(o.Seconds, best.Seconds))
		}
	}
}

func (b *bench) autoTable() {
	b.table("The choice of method",
		"Direct sums are dropped once they take twice as long as NFFT3, since they only fall further behind.",
		"case", "d", "n", "auto chose", "auto", "nfft", "direct", "auto ÷ best")
	for _, j := range headline(0, dims...) {
		hopeless := false
		for _, n := range b.sizes(100) {
			by := func(method fastsum.Method) outcome {
				j.N, j.Method = n, method
				return b.run(j)
			}
			auto, nfft := by(""), by(fastsum.NFFT)
			direct := outcome{Missing: "dropped"}
			if !hopeless {
				direct = by(fastsum.Direct)
				hopeless = n > 1000 && direct.Seconds > 2*nfft.Seconds
			}
			best := min(cmp.Or(nfft.Seconds, direct.Seconds), cmp.Or(direct.Seconds, nfft.Seconds))
			b.row(j.name(), j.Dim, count(n), auto.Method, auto.time(), nfft.time(), direct.time(),
				ratio(auto.Seconds, best))
		}
	}
}

func (b *bench) hugeTable() {
	b.table("Ten times the points, in 3-D", "UOT on the paper's workload, with r = 2.",
		"n", "time", "ratio", "memory", "ratio", "row error")
	base := b.run(job{Task: "uot", N: b.points, Dim: 3, R: 2})
	for _, n := range []int{b.points, 10 * b.points} {
		o := b.run(job{Task: "uot", N: n, Dim: 3, R: 2})
		b.row(count(n), o.time(), ratio(o.Seconds, base.Seconds), o.memory(), ratio(o.Bytes, base.Bytes), o.rowError())
	}
}
