package simd

// #include "sharp_dispatch.h"
import "C"

import (
	"slices"
	"unsafe"
)

// The widths of a Fan and of a Block.
const (
	FanWidth  = C.FAN
	BlockRows = C.BLOCK
)

// MostAxes is the largest dimension of a Block and of Sources.
const MostAxes = C.MOST_AXES

// Slab is a box with the plane Top + Slope·(x − Centre) over it. Missing axes are zero.
type Slab struct {
	Centre, Half, Slope [3]float64
	Top                 float64
}

// Fan is a node of a tree of sources: eight slabs side by side. Each lies above
// the log-weights of the sources Lo to Hi − 1, as does the constant Peak. A
// leaf has no Child and at most BlockRows sources. An empty slot has a Peak and a Top of −Inf.
type Fan struct {
	Top, Peak, LogCount [FanWidth]float64
	Lo, Hi, Child       [FanWidth]int32
}

// FanAxis is the slabs of a Fan along one axis.
type FanAxis struct{ Centre, Half, Slope [FanWidth]float64 }

// Block is some rows that lie close together. Its arrays repeat the last row to their end.
type Block struct {
	Rows  int32
	Start int32 // a source of finite log-weight, from which Peaks starts; it leaves a strong one here
	// Winner is the source whose exponent is each row's floor. If Known is set, Peaks starts from these.
	// It clears Known if it could not.
	Winner [BlockRows]int32
	Known  bool

	Floor [BlockRows]float64
	X     [MostAxes][BlockRows]float64
	// The plane of Under, whose box holds the rows, and the constant Lowest lie under the floors.
	Under struct {
		Centre, Half, Slope [MostAxes]float64
		Top                 float64
	}
	Lowest float64
	// Sums are over exp(Floor): of the terms, of term·cost, and of term·∇cost on each axis.
	Sums [2 + MostAxes][BlockRows]float64
}

// The C code reads these types in place.
var _ = [...][0]int{
	[unsafe.Sizeof(Slab{}) - C.sizeof_slab]int{},
	[unsafe.Sizeof(Fan{}) - C.sizeof_fan]int{},
	[unsafe.Sizeof(FanAxis{}) - C.sizeof_fan_axis]int{},
	[unsafe.Sizeof(Block{}) - C.sizeof_block]int{},
}

// Sources are points with their log-weights and their tree, whose root is Fans[0].
type Sources struct {
	*Points
	Weights []float64
	Fans    []Fan
	Axes    []FanAxis // Dim for each fan
}

// AxesOf returns the axes of one fan.
func (s *Sources) AxesOf(id int) []FanAxis { return s.Axes[id*s.Dim:][:s.Dim] }

func (s *Sources) axes(id int) *C.fan_axis { return as[C.fan_axis](s.AxesOf(id)) }

func (s *Sources) fans() *C.fan { return (*C.fan)(unsafe.Pointer(&s.Fans[0])) }
func (b *Block) c() *C.block    { return (*C.block)(unsafe.Pointer(b)) }

// FitLeaves sets the planes and peaks of one fan's leaves.
func (k *Kernel) FitLeaves(s *Sources, id int) {
	C.call_fit(loops, &k.c, doubles(s.Coords), C.ptrdiff_t(s.N), doubles(s.Weights[:s.N]),
		as[C.fan](s.Fans[id:]), s.axes(id))
}

// Peaks sets each row's floor to one of its exponents, and lays the planes under them.
// A floor is within 1.5 of the largest exponent, or within 12 if it started from a known winner.
func (k *Kernel) Peaks(s *Sources, b *Block) {
	C.call_peaks(loops, &k.c, doubles(s.Coords), C.ptrdiff_t(s.N), doubles(s.Weights[:s.N]),
		s.fans(), s.axes(0), b.c())
}

// Lister lists sources for one block after another. It holds the scratch space of one goroutine.
type Lister struct {
	list     []int32
	screened C.screened
	packed   []float64
	counts   [BlockRows]int32
}

// Screen lists the sources whose exponent may exceed some row's floor by more
// than least. The others add at most dropped·exp(least + floor) to a row. The next call overwrites the list.
func (l *Lister) Screen(k *Kernel, s *Sources, b *Block, least float64) (list []int32, dropped float64) {
	if len(l.list) < s.N+C.LIST_SLACK {
		l.list = make([]int32, s.N+C.LIST_SLACK) // untouched pages cost nothing
	}
	n := C.call_screen(loops, &k.c, doubles(s.Coords), C.ptrdiff_t(s.N), doubles(s.Weights[:s.N]),
		s.fans(), s.axes(0), b.c(), C.double(least), int32s(l.list), &l.screened)
	return l.list[:n], float64(l.screened.dropped)
}

// Tried returns how many sources the last Screen looked at one by one.
func (l *Lister) Tried() int { return int(l.screened.tried) }

// Sum sets the block's sums over a list: the first, or with moments all. No exponent may exceed its floor by 700.
func (k *Kernel) Sum(s *Sources, b *Block, list []int32, moments bool) {
	C.call_sum(loops, &k.c, doubles(s.Coords), C.ptrdiff_t(s.N), doubles(s.Weights[:s.N]),
		b.c(), int32s(list), C.int(len(list)), flag(moments))
}

// Above appends, row by row, the sources of a screened list whose exponent
// exceeds the row's floor, and by how much. It also returns how many each row has.
func (l *Lister) Above(
	k *Kernel, s *Sources, b *Block, list, sources []int32, excess []float32,
) (_ []int32, _ []float32, counts []int32) {
	room := int(b.Rows)*len(list) + C.LIST_SLACK
	before := len(sources)
	sources, excess = slices.Grow(sources, room), slices.Grow(excess, room)
	l.packed = slices.Grow(l.packed[:0], (1+s.Dim)*(len(list)+C.LIST_SLACK))
	added := C.call_above(loops, &k.c, doubles(s.Coords), C.ptrdiff_t(s.N), doubles(s.Weights[:s.N]),
		b.c(), int32s(list[:len(list)+C.LIST_SLACK]), C.int(len(list)), int32s(l.counts[:]),
		int32s(sources[before:before+room]), as[C.float](excess[before:before+room]), doubles(l.packed))
	n := before + int(added)
	return sources[:n], excess[:n], l.counts[:b.Rows]
}
