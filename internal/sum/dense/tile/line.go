package tile

// #include "dispatch.h"
import "C"

// Axes are a few directions, packed to project points on.
type Axes struct {
	loops  *C.loops
	centre []float64
	panel  []float64
}

// MostAxes returns how many directions one Axes holds.
func MostAxes() int { return int(findLoops(false).lanes) }

// NewAxes takes up to MostAxes directions through a centre.
func NewAxes(centre []float64, directions [][]float64) *Axes {
	x := &Axes{loops: findLoops(false), centre: centre}
	lanes := int(x.loops.lanes)
	x.panel = make([]float64, len(centre)*lanes)
	for lane, direction := range directions {
		for a, c := range direction {
			x.panel[a*lanes:][:lanes][lane] = c
		}
	}
	return x
}

// Project sets out[k·stride + i] to the place of row-major point i along direction k, for all k below MostAxes.
func (x *Axes) Project(out []float64, stride int, points []float64) {
	dim := len(x.centre)
	n := len(points) / dim
	room := make([]float64, int(x.loops.rows)*dim)
	out = out[:(int(x.loops.lanes)-1)*stride+n]
	C.call_project(x.loops, doubles(points), C.ptrdiff_t(n), C.int(dim), doubles(x.centre), doubles(x.panel),
		doubles(room), doubles(out), C.ptrdiff_t(stride))
}

// The sizes of the results of Walk and Bin.
const (
	Labellings = C.LABELLINGS
	Powers     = C.POWERS
)

// Labelled is sorted points on a line. In labelling p, point i weighs Weights[b], where b is bit p of Labels[i].
type Labelled struct {
	At      []float64
	Labels  []uint64
	Weights [2]float64
}

// Walk returns Σ gap·c·(c − net) for each labelling, where c is the weight before a gap between two points.
func (l *Labelled) Walk(net float64) (out [Labellings]float64) {
	C.call_walk(findLoops(false), doubles(l.At), (*C.uint64_t)(&l.Labels[:len(l.At)][0]), C.ptrdiff_t(len(l.At)),
		C.double(l.Weights[1]), C.double(l.Weights[0]), C.double(net), doubles(out[:]))
	return out
}

// Bin adds w·tᵏ to out[(cell·Powers + k)·Labellings + p], where scale·At is cell + ½ + t, and not negative.
func (l *Labelled) Bin(out []float64, scale float64) {
	out = out[:(int(scale*l.At[len(l.At)-1])+1)*Powers*Labellings]
	C.call_bin(findLoops(false), doubles(l.At), (*C.uint64_t)(&l.Labels[:len(l.At)][0]), C.ptrdiff_t(len(l.At)),
		C.double(l.Weights[1]), C.double(l.Weights[0]), C.double(scale), doubles(out))
}
