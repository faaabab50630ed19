package cnfft

import (
	"fmt"
	"slices"
	"sync"
)

// Fastsum sums a real periodic kernel K(x) = Σ bₖ exp(−2πi k·x) between two
// sets of nodes: an adjoint, a product with b, and a transform. NFFT3 ships
// its own fastsum only as an example program, so this one is made of two Plans.
type Fastsum struct {
	mu               sync.Mutex
	sources, targets *Plan
	kernel           []float64
	coefs, values    []complex128
}

// NewFastsum copies the nodes and the kernel's coefficients b, which are
// ordered as a Plan's. For a real kernel b is even in k; the frequencies −N/2
// have no partner, and should be zero.
func NewFastsum(params Params, sources, targets, kernel []float64) (*Fastsum, error) {
	from, err := NewPlan(params, sources)
	if err != nil {
		return nil, err
	}
	if len(kernel) != from.modes {
		from.Close()
		return nil, fmt.Errorf("cnfft: got %d kernel coefficients, want %d", len(kernel), from.modes)
	}
	to, err := NewPlan(params, targets)
	if err != nil {
		from.Close()
		return nil, err
	}
	return &Fastsum{
		sources: from, targets: to, kernel: slices.Clone(kernel),
		coefs: make([]complex128, from.modes), values: make([]complex128, max(from.nodes, to.nodes)),
	}, nil
}

// Apply sets dst[i] = Σ K(targetᵢ − sourceⱼ) alpha[j].
func (f *Fastsum) Apply(dst, alpha []float64) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.kernel == nil {
		return ErrClosed
	}
	if len(alpha) != f.sources.nodes || len(dst) != f.targets.nodes {
		return fmt.Errorf("cnfft: got %d weights and room for %d sums, want %d and %d",
			len(alpha), len(dst), f.sources.nodes, f.targets.nodes)
	}
	for j, a := range alpha {
		f.values[j] = complex(a, 0)
	}
	if err := f.sources.Adjoint(f.coefs, f.values[:len(alpha)]); err != nil {
		return err
	}
	for k, b := range f.kernel {
		f.coefs[k] *= complex(b, 0)
	}
	if err := f.targets.Transform(f.values[:len(dst)], f.coefs); err != nil {
		return err
	}
	for i := range dst {
		dst[i] = real(f.values[i])
	}
	return nil
}

// Close frees both plans. Closing again does nothing.
func (f *Fastsum) Close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.kernel != nil {
		f.sources.Close()
		f.targets.Close()
	}
	f.kernel, f.coefs, f.values = nil, nil, nil
}
