package main

import "fmt"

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
