package patch

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/cnfft"
)

// gaussianCoefficients is Coefficients for a Gaussian, as the product of those on each axis.
func (n *Needs) gaussianCoefficients(tori []Torus) ([]float64, error) {
	table := []float64{1}
	for _, torus := range tori {
		axis, err := n.gaussianAxis(torus)
		if err != nil {
			return nil, err
		}
		product := make([]float64, len(table)*len(axis))
		for i, outer := range table {
			if math.Abs(outer) > 1e-24 { // products of smaller ones could be subnormal, which is slow
				floats.ScaleTo(product[i*len(axis):][:len(axis)], outer, axis)
			}
		}
		table = product
	}
	return table, nil
}

// gaussianAxis has a closed form where the Gaussian has died out before it wraps round. Under a taper it takes FFTW.
func (n *Needs) gaussianAxis(torus Torus) ([]float64, error) {
	rate := n.band.Rate
	if math.IsInf(torus.Flat, 1) {
		coefs := make([]float64, torus.Freqs)
		width := rate * torus.Period
		for k := range coefs {
			u := math.Pi * float64(k) / width
			if u < 12 { // further out the coefficients are below 1e-62
				coefs[k] = math.SqrtPi / width * math.Exp(-u*u)
			}
		}
		return coefs, nil
	}
	half := fftLength(2 * torus.Freqs) // samples in half a period: twice the need, against aliasing
	samples := make([]float64, half+1)
	for j := range samples {
		x := torus.Period / 2 * float64(j) / float64(half)
		fade := n.fade(torus, x)
		here, there := rate*x, rate*(torus.Period-x)
		samples[j] = ((1-fade)*math.Exp(-here*here) + fade*math.Exp(-there*there)) / float64(2*half)
	}
	if err := cnfft.Cosine(samples, half); err != nil {
		return nil, err
	}
	return samples[:torus.Freqs], nil
}
