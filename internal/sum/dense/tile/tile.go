// Package tile holds the vector loops for points of many dimensions. A tile is
// a panel of targets, one to a lane, against a block of sources. Its squared
// distances are a matrix product, and it is used up before it leaves the cache.
//
// The loops are written once, and compiled for both precisions at each of
// package simd's levels. They follow the level in use there.
package tile

/*
#cgo CFLAGS: -O2 -Wall -Wextra
#cgo LDFLAGS: -lm
#include "dispatch.h"
*/
import "C"

import (
	"context"
	"slices"
	"unsafe"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
)

// Block is the number of a tile's sources. It is a whole number of panels.
const Block = C.BLOCK

// Padded rounds a number of points up to whole blocks.
func Padded(n int) int { return (n + Block - 1) / Block * Block }

var levels = simd.Levels()

func findLoops(single bool) *C.loops {
	var flag C.int
	if single {
		flag = 1
	}
	return C.find_loops(C.int(slices.Index(levels, simd.Level())), flag)
}

// Frame says how points are packed. Clouds that meet in a tile must share it.
type Frame struct {
	Centre []float64
	Single bool
	Unit   float64 // multiplies the coordinates; 1 in double precision
}

// Bytes returns the size of one packed coordinate.
func (f *Frame) Bytes() int {
	if f.Single {
		return 4
	}
	return 8
}

// Cloud is points packed into panels. It never changes.
type Cloud struct {
	*simd.Points
	Frame
	Lanes int // the points of a panel

	loops *C.loops
	c     C.cloud
	norms []float64
}

// Pack copies the points into panels. The cloud also keeps them as they are.
func Pack(ctx context.Context, threads int, p *simd.Points, f Frame) (*Cloud, error) {
	c := &Cloud{Points: p, Frame: f, loops: findLoops(f.Single)}
	c.Lanes = int(c.loops.lanes)
	n := Padded(p.N)
	overrun := int(c.loops.rows) * c.Lanes // a product over axes reads whole rows
	panels := memory.Floats(n*p.Dim*f.Bytes()/8 + overrun)
	c.norms = make([]float64, n*f.Bytes()/8)
	c.c = C.cloud{
		dim: C.int(p.Dim), n: C.ptrdiff_t(p.N), unit: C.double(f.Unit),
		given: doubles(p.Coords), panels: unsafe.Pointer(&panels[0]), norms: unsafe.Pointer(&c.norms[0]),
	}
	return c, par.For(ctx, threads, n/Block, func(_, b int) error {
		C.call_pack(c.loops, c.c, doubles(f.Centre[:p.Dim]), C.ptrdiff_t(b*Block), C.ptrdiff_t(min(p.N, (b+1)*Block)))
		return nil
	})
}

// Radius2 returns the largest squared distance from the centre, for a cloud in double precision.
func (c *Cloud) Radius2() float64 { return simd.Max(c.norms) }

func doubles(x []float64) *C.double { return (*C.double)(unsafe.SliceData(x)) }
