package cnfft

// #include "shim.h"
import "C"

import (
	"fmt"
	"runtime"
	"sync"

	"github.com/massdist/massdist/internal/memory"
)

// Plan is an NFFT on fixed nodes. Coefficients run from frequency −N/2 to
// N/2 − 1 on each axis, the last axis fastest. Calls on one plan take turns;
// distinct plans run at once.
type Plan struct {
	mu           sync.Mutex
	open         bool
	c            *C.shim_plan // nil without nodes, which NFFT3 does not expect
	nodes, modes int
	bytes        int64
}

// NewPlan copies the nodes, which are row-major and must lie in [−½, ½).
// Close frees the plan; a finalizer does so for a forgotten one.
func NewPlan(params Params, nodes []float64) (*Plan, error) {
	if err := checkLibrary(); err != nil {
		return nil, err
	}
	dim := len(params.Bandwidth)
	count := len(nodes) / max(dim, 1)
	bytes, err := params.Bytes(count)
	if err != nil {
		return nil, err
	}
	if count*dim != len(nodes) {
		return nil, fmt.Errorf("cnfft: %d coordinates do not make whole nodes of dimension %d", len(nodes), dim)
	}
	for i, x := range nodes {
		if !(x >= -0.5 && x < 0.5) {
			return nil, fmt.Errorf("cnfft: node %d has the coordinate %g, outside [-0.5, 0.5)", i/dim+1, x)
		}
	}
	modes, _ := params.sizes()
	p := &Plan{open: true, nodes: count, modes: int(modes)}
	if count == 0 {
		return p, nil
	}
	if err := reserve(bytes); err != nil {
		return nil, err
	}
	var bandwidth, grid [3]C.int
	for axis, n := range params.Bandwidth {
		bandwidth[axis] = C.int(n)
		grid[axis] = C.int(params.grid(axis))
	}
	p.c = C.shim_new(C.int(dim), &bandwidth[0], &grid[0], C.int(params.Cutoff), C.int(count))
	if p.c == nil {
		release(bytes, false)
		return nil, memory.ErrBudget
	}
	p.bytes = bytes
	C.shim_set_nodes(p.c, doubles(nodes))
	runtime.SetFinalizer(p, func(p *Plan) { p.free(true) })
	return p, nil
}

// Transform sets values[j] = Σ coefs[k] exp(−2πi k·xⱼ).
func (p *Plan) Transform(values, coefs []complex128) error {
	return p.run(forward, values, coefs, len(values), len(coefs))
}

// Adjoint sets coefs[k] = Σ values[j] exp(+2πi k·xⱼ).
func (p *Plan) Adjoint(coefs, values []complex128) error {
	return p.run(adjoint, coefs, values, len(values), len(coefs))
}

// The directions of a run, as the shim numbers them.
const (
	forward = 0
	adjoint = 1
)

// run checks the caller's numbers of nodes and of modes against the plan's, and transforms src into dst.
func (p *Plan) run(direction C.int, dst, src []complex128, nodes, modes int) error {
	p.mu.Lock()
	defer p.mu.Unlock() // also keeps the finalizer away until C returns
	switch {
	case !p.open:
		return ErrClosed
	case nodes != p.nodes || modes != p.modes:
		return fmt.Errorf("cnfft: got %d values and %d coefficients, want %d and %d", nodes, modes, p.nodes, p.modes)
	case p.c == nil:
		clear(dst)
	case C.shim_run(p.c, direction, doubles(dst), doubles(src)) == 0:
		return errRange
	}
	return nil
}

// Close frees the plan. Closing it again does nothing.
func (p *Plan) Close() {
	runtime.SetFinalizer(p, nil)
	p.free(false)
}

func (p *Plan) free(forgotten bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.open = false
	if p.c == nil {
		return
	}
	C.shim_free(p.c)
	p.c = nil
	release(p.bytes, forgotten)
}
