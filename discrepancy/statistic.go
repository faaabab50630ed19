package discrepancy

import "github.com/massdist/massdist/internal/sum"

// statistic returns MMD², or the unbiased statistic, as a combination of quadratic forms.
// It takes the signed weights w, among which μ's i-th point has the index place(i).
func (p *pair) statistic(w []float64, place func(i int) int32) sum.Combination {
	if !p.Unbiased {
		return sum.Combination{Vectors: w, Factors: []float64{1}}
	}
	vectors := make([]float64, 3*len(w))
	copy(vectors, w)
	ofMu, ofNu := vectors[len(w):2*len(w)], vectors[2*len(w):]
	massMu, massNu := p.mu.Mass()/p.scale, p.nu.Mass()/p.scale
	for i := range p.mu.Len() {
		ofMu[place(i)] += massMu / float64(p.mu.Len())
	}
	for k := range w {
		ofNu[k] = ofMu[k] - w[k]
	}
	factorMu, constantMu := p.withoutDiagonal(p.mu.Len(), massMu)
	factorNu, constantNu := p.withoutDiagonal(p.nu.Len(), massNu)
	return sum.Combination{
		Vectors:  vectors,
		Factors:  []float64{1, factorMu, factorNu},
		Constant: constantMu + constantNu,
	}
}

// withoutDiagonal returns what the unbiased statistic adds to MMD² for one sample: factor·wᵀKw + constant, where w is
// the sample's own weights. Without each point's pair with itself, that form becomes (n·wᵀKw − mass²·k(0))/(n − 1).
func (p *problem) withoutDiagonal(n int, mass float64) (factor, constant float64) {
	factor = 1 / float64(n-1)
	return factor, -factor * mass * mass * p.kernel.At(0)
}
