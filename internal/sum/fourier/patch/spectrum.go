package patch

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/cnfft"
	"github.com/massdist/massdist/internal/mixture"
)

// Coefficients returns a band's Fourier coefficients on a product of tori, for
// the frequencies from 0 up, with the last axis fastest.
func (n *Needs) Coefficients(b *mixture.Band, tori []Torus) ([]float64, error) {
	var axes [3][]float64
	var freqs [3]int
	for a := range axes {
		torus := a - (3 - len(tori))
		if torus < 0 { // a missing axis has one frequency, with the factor 1
			freqs[a] = 1
			axes[a] = make([]float64, len(b.Terms))
			floats.AddConst(1, axes[a])
			continue
		}
		freqs[a] = tori[torus].Freqs
		var err error
		if axes[a], err = n.axis(b.Terms, tori[torus]); err != nil {
			return nil, err
		}
	}
	table := make([]float64, freqs[0]*freqs[1]*freqs[2])
	for i := range freqs[0] {
		for j := range freqs[1] {
			row := table[(i*freqs[1]+j)*freqs[2]:][:freqs[2]]
			for q, t := range b.Terms {
				// Wide Gaussians have only low frequencies.
				outer := axes[0][q*freqs[0]+i] * axes[1][q*freqs[1]+j]
				if math.Abs(outer) > 1e-24 {
					floats.AddScaled(row, t.Weight*outer, axes[2][q*freqs[2]:][:freqs[2]])
				}
			}
		}
	}
	return table, nil
}

// axis returns a row of coefficients for each term: in closed form where the
// band has died out before it wraps round, and by FFTW under a taper otherwise.
func (n *Needs) axis(terms []mixture.Term, torus Torus) ([]float64, error) {
	rows := make([]float64, 0, len(terms)*torus.Freqs)
	if math.IsInf(torus.Flat, 1) {
		for _, t := range terms {
			for k := range torus.Freqs {
				width := t.Rate * torus.Period
				u := math.Pi * float64(k) / width
				if u < 12 {
					rows = append(rows, math.SqrtPi/width*math.Exp(-u*u))
				} else {
					rows = append(rows, 0)
				}
			}
		}
		return rows, nil
	}
	half := fftLength(2 * torus.Freqs) // samples in half a period: twice the need, against aliasing
	steep := 2 * math.Sqrt(n.digits) / (torus.Period - 2*torus.Flat)
	samples := make([]float64, len(terms)*(half+1))
	for j := range half + 1 {
		x := torus.Period / 2 * float64(j) / float64(half)
		image := torus.Period - x
		fade := math.Erfc(steep*(torus.Period/2-x)) / 2 // the image's share
		for q, t := range terms {
			here, there := t.Rate*x, t.Rate*image
			samples[q*(half+1)+j] = ((1-fade)*math.Exp(-here*here) + fade*math.Exp(-there*there)) / float64(2*half)
		}
	}
	if err := cnfft.Cosine(samples, half); err != nil {
		return nil, err
	}
	for q := range terms {
		rows = append(rows, samples[q*(half+1):][:torus.Freqs]...)
	}
	return rows, nil
}

// fftLength returns the first length from n on that is even and quick for FFTW.
func fftLength(n int) int {
	for unit := 2; ; unit *= 2 {
		for _, odd := range [...]int{4, 5, 6, 7} {
			if odd*unit >= n {
				return odd * unit
			}
		}
	}
}
