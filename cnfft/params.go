package cnfft

import (
	"fmt"
	"math"
)

// maxCutoff is well past the point where rounding undoes a wider window.
const maxCutoff = 12

// Params are NFFT3's parameters for a transform in one to three dimensions.
type Params struct {
	// Bandwidth is N on each axis: frequencies run from −N/2 to N/2 − 1.
	// It must be even and greater than Cutoff.
	Bandwidth []int
	// Grid is the oversampled FFT length on each axis: even, at least 1.5 N,
	// and greater than 2·Cutoff + 2. Nil means 2 N.
	Grid []int
	// Cutoff is m, the window's half width, from 1 to 12. With a grid of 2 N
	// each step gains about two digits: 3 gives 2e-5, and 8 gives 2e-14.
	Cutoff int
}

func (p Params) grid(axis int) int {
	if p.Grid == nil {
		return 2 * p.Bandwidth[axis]
	}
	return p.Grid[axis]
}

// sizes returns the number of coefficients and of grid points, without overflow.
func (p Params) sizes() (modes, cells float64) {
	modes, cells = 1, 1
	for axis, n := range p.Bandwidth {
		modes *= float64(n)
		cells *= float64(p.grid(axis))
	}
	return modes, cells
}

// Bytes returns the C memory that a plan for so many nodes takes, or the
// reason why NewPlan would refuse its parameters.
func (p Params) Bytes(nodes int) (int64, error) {
	dim := len(p.Bandwidth)
	switch {
	case dim < 1 || dim > 3:
		return 0, fmt.Errorf("cnfft: dimension %d is not 1, 2 or 3", dim)
	case p.Grid != nil && len(p.Grid) != dim:
		return 0, fmt.Errorf("cnfft: %d grid lengths for %d axes", len(p.Grid), dim)
	case p.Cutoff < 1 || p.Cutoff > maxCutoff:
		return 0, fmt.Errorf("cnfft: cutoff %d is not between 1 and %d", p.Cutoff, maxCutoff)
	}
	var tables float64 // the window's spectrum and FFTW's twiddle factors
	for axis, n := range p.Bandwidth {
		// NFFT3 answers an odd size wrongly, and a small one by a slow direct sum.
		if n%2 != 0 || n <= p.Cutoff || n > math.MaxInt32/2 {
			return 0, fmt.Errorf("cnfft: bandwidth %d must be even, above the cutoff %d and below 2^30", n, p.Cutoff)
		}
		grid := p.grid(axis)
		if grid%2 != 0 || grid < n+n/2 || grid <= 2*p.Cutoff+2 {
			return 0, fmt.Errorf("cnfft: grid %d must be even, at least 1.5 times the bandwidth %d, and above 2·%d + 2",
				grid, n, p.Cutoff)
		}
		tables += 96 * float64(grid)
	}
	modes, cells := p.sizes()
	window := float64(nodes) * float64(dim*(2*p.Cutoff+2)) // the precomputed values of the window
	if nodes < 0 || max(cells, window) > math.MaxInt32 {
		return 0, fmt.Errorf("cnfft: %d nodes on a grid of %g points do not fit NFFT3's sizes", nodes, cells)
	}
	const planBytes = 4096
	gridBytes := 16 * (modes + cells)               // complex numbers
	nodeBytes := float64(nodes) * float64(16+8*dim) // a complex value and the coordinates
	return int64(planBytes + tables + gridBytes + 8*window + nodeBytes), nil
}
