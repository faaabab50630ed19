package sliced

import "math"

// walk returns −Σ wᵢwⱼ|xᵢ − xⱼ| for sorted points. It counts each gap for the pairs that it parts.
func walk(at, w []float64) float64 {
	var before, squares, linear float64
	for i := 1; i < len(w); i++ {
		before += w[i-1]
		part := (at[i] - at[i-1]) * before
		squares += part * before
		linear += part
	}
	return 2 * (squares - (before+w[len(w)-1])*linear)
}

const (
	// binTol is the relative error at which bins may stand in for a sort, which takes four times as long.
	binTol = 4e-4
	// binsPerRoot·√n bins meet it for two samples of one normal distribution.
	binsPerRoot = 96
	// fewestBinned points outnumber their bins.
	fewestBinned = 2 * binsPerRoot * binsPerRoot
)

// bins divide a line evenly. Each has Σ w, Σ w·t and Σ|w| of its points, where t runs from 0 to 1 across it.
type bins []struct{ net, moment, size float64 }

// distances is walk for points in any order between 0 and span, with a bound on
// its error. It shares each weight between its bin's ends, which is exact for pairs in different bins.
func (b *bins) distances(at, w []float64, span float64) (sum, bound float64) {
	count := int(binsPerRoot * math.Sqrt(float64(len(at))))
	*b = cleared(*b, count+1)
	all := *b
	width := max(span, 1e-290) / float64(count)
	scale := 1 / width
	for i, place := range at {
		x := place * scale
		weight := w[i]
		bin := &all[int(x)]
		bin.net += weight
		bin.moment += weight * (x - float64(int(x)))
		bin.size += math.Abs(weight)
	}
	var before, squares, linear float64
	for _, bin := range all {
		before += bin.net
		left := before - bin.moment // the weight up to the bin's left end
		squares += left * left
		linear += left
		larger := (bin.size + math.Abs(bin.net)) / 2 // of the bin's positive and negative weight
		bound += larger * larger
	}
	return 2 * width * (squares - before*linear), width / 2 * bound
}
