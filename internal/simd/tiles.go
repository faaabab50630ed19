package simd

// #include "sharp_dispatch.h"
import "C"

import (
	"slices"
	"unsafe"
)

// The nodes of a Tile, and the most points of a Group.
const (
	TileNodes   = C.NODES
	GroupPoints = C.GROUP_POINTS
)

// Lattice is the nodes of a tile about its centre. Node 8o + i lies at
// Outer[·][o] + Inner[·][i]. Both are symmetric about 0, and largest at the end.
type Lattice struct {
	Outer, Inner [3][8]float64
	single       int64
}

// SingleError is the most by which single precision moves a sum through the tiles, relative to that sum.
// Its terms are positive, and each has passed a few dozen roundings whose signs are random.
const SingleError = 1e-6

// AllowSingle lets the sums go in single precision.
func (l *Lattice) AllowSingle() { l.single = 1 }

// Single reports whether they may.
func (l *Lattice) Single() bool { return l.single != 0 }

// Tile holds a function on its nodes, over exp of its plane.
type Tile struct {
	Values [TileNodes]float64
	Slab
	_ [6]float64 // to whole lines of the cache
}

// Group is the points Lo to Hi − 1, within a slab.
type Group struct {
	Slab
	Lo, Hi int32
}

// Link joins a group to the tiles First + k, for each bit k of Mask.
type Link struct {
	Mask         uint64
	First, Group int32
}

// The C code reads these types in place.
var _ = [...][0]int{
	[unsafe.Sizeof(Lattice{}) - C.sizeof_lattice]int{},
	[unsafe.Sizeof(Tile{}) - C.sizeof_tile]int{},
	[unsafe.Sizeof(Group{}) - C.sizeof_group]int{},
	[unsafe.Sizeof(Link{}) - C.sizeof_link]int{},
}

// Tiler moves Gaussians between points and tiles. It holds the scratch space of one goroutine.
type Tiler struct {
	scratch [C.MEETING_DOUBLES]float64
	sums    [5][GroupPoints]float64
}

// as returns the start of a slice as the C type that has the same layout.
func as[T, From any](x []From) *T { return (*T)(unsafe.Pointer(unsafe.SliceData(x))) }

// Spread adds a group's Gaussians exp(f[j] − λ‖yⱼ − u‖²) to the linked tiles, whose planes must lie above them.
// It and Collect both leave out the factor exp(−λ‖u − the tile's centre‖²).
func (t *Tiler) Spread(k *Kernel, l *Lattice, y *Points, f []float64, g *Group, links []Link, tiles []Tile) {
	C.call_spread(loops, &k.c, doubles(y.Coords), C.ptrdiff_t(y.N), doubles(f[:y.N]), (*C.lattice)(unsafe.Pointer(l)),
		(*C.group)(unsafe.Pointer(g)), as[C.link](links), C.int(len(links)), as[C.tile](tiles),
		doubles(t.scratch[:]))
}

// Collect sums the linked tiles' values times exp(−λ‖xᵢ − u‖²), for each point of a group and times exp of its plane.
// With moments the further sums have a factor: ‖w‖², then w on each axis, for w from u to the group's centre.
// The next call overwrites them.
func (t *Tiler) Collect(
	k *Kernel, l *Lattice, x *Points, g *Group, links []Link, tiles []Tile, moments bool,
) *[5][GroupPoints]float64 {
	C.call_collect(loops, &k.c, doubles(x.Coords), C.ptrdiff_t(x.N), (*C.lattice)(unsafe.Pointer(l)),
		(*C.group)(unsafe.Pointer(g)), as[C.link](links), C.int(len(links)), as[C.tile](tiles),
		flag(moments), doubles(t.sums[0][:]), doubles(t.scratch[:]))
	return &t.sums
}

// Bounds are those of some groups on some cubes.
type Bounds struct {
	values []float64
	groups int
}

// On returns each group's bound on one cube.
func (b *Bounds) On(cube int) []float64 { return b.values[cube*roundUp(b.groups):][:b.groups] }

// Reach bounds, for each cube and listed group, the group's plane at y less
// λ‖y − u‖² less the cube's slope at u, over all y and u in their boxes. It
// sets each cube's Top to its largest bound. With aim it first gives each cube
// the slope of the group for which that expression peaks nearest to it.
func (k *Kernel) Reach(b *Bounds, groups []Group, ids []int32, cubes []Slab, aim bool) {
	const slabDoubles = int(unsafe.Sizeof(Slab{}) / 8)
	size := (len(cubes) + slabDoubles) * roundUp(len(ids))
	b.values = slices.Grow(b.values[:0], size)[:size]
	b.groups = len(ids)
	C.call_reach(loops, k.c.dim, k.c.lambda, as[C.group](groups), int32s(ids), C.int(len(ids)),
		as[C.slab](cubes), C.int(len(cubes)), flag(aim), doubles(b.values))
}

// Weigh sets a group's Top to at least the log of the sum of exp(f), with the group's slope taken out of f.
func Weigh(y *Points, f []float64, g *Group) {
	C.call_weigh(loops, C.int(y.Dim), doubles(y.Coords), C.ptrdiff_t(y.N), doubles(f[:y.N]),
		(*C.group)(unsafe.Pointer(g)))
}

// Sifter divides groups by their bounds. The lists that it takes must have room for 8 entries more.
type Sifter struct{ sums [2]float64 }

// Sift lists, in dst, the ids whose bounds exceed least. It also bounds the sum
// of exp(bound − top) over those, and of exp(bound − least) over the others.
func (s *Sifter) Sift(dst, ids []int32, bounds []float64, least, top float64) (_ []int32, kept, dropped float64) {
	room := roundUp(len(ids))
	dst = slices.Grow(dst[:0], room+8)
	n := C.call_sift(loops, int32s(dst), int32s(ids[:room]), doubles(bounds[:room]), C.int(len(ids)),
		C.double(least), C.double(top), doubles(s.sums[:]))
	return dst[:n], s.sums[0], s.sums[1]
}

// Spoilt is the least that Charge adds in place of a loss that is too large to count.
const Spoilt = 1 << 34

// Charge lists, in dst, the ids whose bounds exceed least. To each one's loss
// it adds at least exp(bound + ifKept), and to the others' exp(bound + ifDropped).
func (*Sifter) Charge(dst, ids []int32, bounds []float64, least, ifKept, ifDropped float64, lost []int64) []int32 {
	room := roundUp(len(ids))
	dst = slices.Grow(dst[:0], room+8)
	n := C.call_charge(loops, int32s(dst), int32s(ids[:room]), doubles(bounds[:room]), C.int(len(ids)),
		C.double(least), C.double(ifKept), C.double(ifDropped), as[C.int64_t](lost))
	return dst[:n]
}
