package main

import "fmt"

const looseTol = 1e-3

var sceneNames = []string{"clusters", "surface", "image"}

func (b *bench) sharpTable() {
	b.table("Sharp transport", fmt.Sprintf("Generated data, about one unit wide and of mass 1, to a tolerance of "+
		"1e-6. The clusters are six blobs in 3-D, like a photo's colours, with a reach of %g. The surface is hilly "+
		"ground in 3-D, like a scan, with a reach of %g and a blur of %g point spacings. The image is about n pixels "+
		"of spots on a haze, balanced, with a blur of one pixel. The blur shrinks as n grows, so that it holds the "+
		"same number of points. The growth is the time over that of the row above.",
		scenes["clusters"].reach, scenes["surface"].reach, scenes["surface"].spacings),
		"data", "r", "n", "blur", "method", "sweeps", "time", "growth", "memory", "row error")
	rows := func(name string, r float64, sizes ...int) {
		var before outcome
		for _, n := range sizes {
			o := b.run(job{Task: "uot", Scene: name, N: n, R: r})
			b.row(name, r, count(n), digits(scenes[name].blur(n)), o.Method, o.sweeps(), o.time(),
				ratio(o.Seconds, before.Seconds), o.memory(), o.rowError())
			before = o
		}
	}
	sizes := []int{b.points / 100, b.points / 10}
	if b.long {
		sizes = append(sizes, b.points)
	}
	for _, name := range sceneNames {
		rows(name, 2, sizes...)
	}
	rows("surface", 1, sizes[:len(sizes)-1]...)
}

func (b *bench) warmStartTable() {
	b.table("Warm starts and loose tolerances", fmt.Sprintf("The same data with r = 2, and the paper's workload. A "+
		"warm start is from the solution for a first measure that lay up to so many blurs away on each axis. A loose "+
		"solve starts cold, to a tolerance of %g, and its difference is that of the transport cost, relative to the "+
		"cold solve's. Sweeps are in brackets.", looseTol),
		"data", "n", "cold", "warm, 0.01 blurs", "warm, 0.1 blurs", "loose", "difference")
	row := func(name string, j job) {
		solve := func(move, tol float64) outcome {
			j.Move, j.Tol = move, tol
			return b.run(j)
		}
		cold, loose := solve(0, 0), solve(0, looseTol)
		b.row(name, count(j.N), cold.timeAndSweeps(), solve(0.01, 0).timeAndSweeps(), solve(0.1, 0).timeAndSweeps(),
			loose.timeAndSweeps(), difference(loose, cold))
	}
	for _, name := range sceneNames {
		row(name, job{Task: "uot", Scene: name, N: b.points / 10, R: 2})
	}
	row("the paper's, 3-D", job{Task: "uot", N: b.points, Dim: 3, R: 2})
}
