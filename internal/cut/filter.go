package cut

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
)

// Lengths in this file are in reaches, so that a frequency is the product of the true frequency and the reach.

const (
	// Each unit of frequency gains a factor of about e. So mostFreq is past the last digit of a double,
	// with room for a kernel that has waves of its own.
	leastFreq, mostFreq = 2, 44
	// watched is the distance up to which the filter's output is computed. Further out it only fades.
	watched = 2.5
	// A kernel is faded out by an erfc of width taperWidth/frequency, which is centred taperCentre widths past the
	// reach. Both its step at the reach and its spectrum at the frequency are then e⁻³⁶, below a double's last digit.
	taperWidth, taperCentre = 12, 6
	// ridge keeps the fit from following rounding in directions that the filter cannot see.
	ridge = 1e-16
)

// filter finds what an even function holds above one frequency, and the polynomial within the reach that makes that
// least. It depends on no kernel, and never changes.
type filter struct {
	freq    float64
	density int       // samples in one reach
	taper   []float64 // at each sample
	sinc    []float64 // the low-pass weights of the samples, by their offset
	wave    []float64 // one period of the longest cosine on the samples and their mirror image

	// The least-squares problem for the polynomial's coefficients, as Q·R.
	q, r [][]float64 // by columns
}

// filters holds one for each whole frequency. Each is built at its first use.
var filters = func() (all [mostFreq + 1]func() *filter) {
	for freq := range all {
		all[freq] = sync.OnceValue(func() *filter { return newFilter(freq) })
	}
	return all
}()

func newFilter(freq int) *filter {
	// With this many samples, a polynomial that is small at all of them is small in between.
	f := &filter{freq: float64(freq), density: 3*freq + 12}
	width := taperWidth / f.freq
	f.taper = make([]float64, int((1+2*taperCentre*width)*float64(f.density)))
	for m := range f.taper {
		f.taper[m] = f.taperAt(f.place(m))
	}
	last := len(f.taper) - 1
	f.sinc = make([]float64, 2*last+f.outputs())
	for at := range f.sinc {
		offset := at - last - (f.outputs() - 1)
		f.sinc[at] = f.freq / math.Pi / float64(f.density)
		if offset != 0 {
			f.sinc[at] = math.Sin(f.freq*f.place(offset)) / (math.Pi * float64(offset))
		}
	}
	f.wave = make([]float64, 2*len(f.taper))
	for m := range f.wave {
		f.wave[m] = math.Cos(2 * math.Pi * float64(m) / float64(len(f.wave)))
	}
	f.factor()
	return f
}

// place returns the distance of a sample.
func (f *filter) place(sample int) float64 { return float64(sample) / float64(f.density) }

func (f *filter) taperAt(x float64) float64 {
	return math.Erfc((x-1)*f.freq/taperWidth-taperCentre) / 2
}

// outputs returns the number of samples that are watched.
func (f *filter) outputs() int { return int(watched*float64(f.density)) + 1 }

// unknowns returns the number of the polynomial's free terms. Its degree in the distance must pass the frequency a
// little to follow a wave.
func (f *filter) unknowns() int { return int(f.freq)/2 + 3 }

// highPass returns the part of an even function above the frequency, at the watched samples, and then the slopes
// between those over the frequency. The function is 0 beyond the samples that are given.
func (f *filter) highPass(samples []float64) []float64 {
	last := len(samples) - 1
	mirrored := slices.Clone(samples[1:])
	slices.Reverse(mirrored)
	mirrored = append(mirrored, samples...)
	n := f.outputs()
	centre := len(f.taper) - 1 + n - 1 // of the weights
	high := make([]float64, 2*n-1)
	copy(high[:n], samples)
	for m := range n {
		high[m] -= floats.Dot(mirrored, f.sinc[centre-last-m:][:len(mirrored)])
	}
	for m := range n - 1 {
		high[n+m] = (high[m+1] - high[m]) * float64(f.density) / f.freq
	}
	return high
}

// The polynomial meets the kernel at the reach with the same value and slope, since a step there would show in the
// gradients of every finer band. In y = 2x² − 1 it is that tangent, plus multiples of Tⱼ less their own tangents,
// 1 + j²(y − 1). Those begin with this j.
const firstFree = 2

// factor orthogonalises the high parts of the polynomial's free terms, each cut off at the reach.
// They are nearly dependent, so Gram and Schmidt's method runs twice.
func (f *filter) factor() {
	for k := range f.unknowns() {
		j := float64(firstFree + k)
		term := make([]float64, f.density+1)
		for m := range term {
			x := f.place(m)
			term[m] = math.Cos(2*j*math.Acos(x)) - 1 - j*j*2*(x*x-1)
		}
		penalty := make([]float64, f.unknowns())
		penalty[k] = ridge
		column := append(f.highPass(term), penalty...)
		above := f.project(column)
		norm := floats.Norm(column, 2)
		floats.Scale(1/norm, column)
		f.q = append(f.q, column)
		f.r = append(f.r, append(above, norm))
	}
}

// project takes from v its parts along the columns of Q, and returns their sizes.
func (f *filter) project(v []float64) []float64 {
	parts := make([]float64, len(f.q))
	for range 2 {
		for j, column := range f.q {
			part := floats.Dot(column, v)
			floats.AddScaled(v, -part, column)
			parts[j] += part
		}
	}
	return parts
}

// sample returns even(x) − even(1) under the taper.
// A constant has no high part, and without it the taper has less to fade.
func (f *filter) sample(even func(x float64) float64) []float64 {
	atReach := even(1)
	samples := make([]float64, len(f.taper))
	for m := range samples {
		samples[m] = (even(f.place(m)) - atReach) * f.taper[m]
	}
	return samples
}

// leak is the largest size of a high part, and of its slope over the frequency.
type leak struct{ value, slope float64 }

func (f *filter) leakOf(high []float64) leak {
	if math.IsNaN(floats.Sum(high)) {
		return leak{math.Inf(1), math.Inf(1)}
	}
	n := f.outputs()
	return leak{floats.Norm(high[:n], math.Inf(1)), floats.Norm(high[n:2*n-1], math.Inf(1))}
}

// whole returns what a kernel holds above the frequency, as it is.
func (f *filter) whole(kernel func(x float64) float64) leak {
	return f.leakOf(f.highPass(f.sample(kernel)))
}

// fit returns the even polynomial that should stand for a kernel within the reach, and what the two together
// still hold above the frequency. It is given the slope at the reach, and never evaluates the kernel within that.
func (f *filter) fit(kernel func(x float64) float64, slope float64) (evenSeries, leak) {
	atReach := kernel(1)
	withTangent := func(x float64) float64 {
		if x < 1 {
			return atReach + slope*(x*x-1)/2
		}
		return kernel(x)
	}
	high := append(f.highPass(f.sample(withTangent)), make([]float64, f.unknowns())...)
	free := f.project(high)
	for k := len(free) - 1; k >= 0; k-- {
		free[k] /= f.r[k][k]
		floats.AddScaled(free[:k], -free[k], f.r[k][:k])
	}
	floats.Scale(-1, free) // the polynomial's high part is to cancel the kernel's

	series := append(evenSeries{0, slope / 4}, free...)
	for j := firstFree; j < len(series); j++ {
		series[1] -= float64(j*j) * series[j]
	}
	series[0] = atReach - floats.Sum(series)
	return series, f.leakOf(high)
}
