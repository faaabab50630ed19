package patch

import (
	"math"

	"github.com/massdist/massdist/cnfft"
)

// Coefficients returns the band's Fourier coefficients on a product of tori, for
// the frequencies from 0 up, with the last axis fastest.
//
// They are a cosine transform of the band's samples. It is even on every axis, so half of each period is enough.
func (n *Needs) Coefficients(tori []Torus) ([]float64, error) {
	if n.band.Rate > 0 {
		return n.gaussianCoefficients(tori)
	}
	axes := [3][]place{{onlyPlace}, {onlyPlace}, {onlyPlace}}
	for a, torus := range tori {
		axes[3-len(tori)+a] = n.places(torus)
	}
	data := n.sample(axes)
	// Each step transforms the last axis and moves it to the front, so the axes end in their first order.
	for a := len(tori) - 1; a >= 0; a-- {
		length := len(axes[3-len(tori)+a])
		if err := cnfft.Cosine(data, length-1); err != nil {
			return nil, err
		}
		data = transposeHeads(data, length, tori[a].Freqs)
	}
	return data, nil
}

// place is a sample on one axis of a torus. It stands for itself, and for its image beyond the middle.
type place [2]image

// image is a squared distance along an axis, and its weight in the transform.
type image struct{ square, weight float64 }

// onlyPlace is that of an axis which the points do not have.
var onlyPlace = place{{weight: 1}}

// places returns the samples of half a period.
func (n *Needs) places(t Torus) []place {
	// What lies above the samples' frequency folds back onto the others. It is no more than what is left out anyway.
	half := fftLength(t.Freqs + t.Freqs/16)
	places := make([]place, half+1)
	for j := range places {
		x := t.Period / 2 * float64(j) / float64(half)
		weights := [2]float64{1, 1}
		if !math.IsInf(t.Flat, 1) {
			fade := n.fade(t, x)
			weights = [2]float64{1 - fade, fade}
		}
		for k, distance := range [2]float64{x, t.Period - x} {
			if distance < n.band.Reach {
				places[j][k] = image{distance * distance, weights[k] / float64(2*half)}
			}
		}
	}
	return places
}

// sample returns the periodic band at all combinations of the axes' places.
func (n *Needs) sample(axes [3][]place) []float64 {
	reach2 := n.band.Reach * n.band.Reach
	// The corners of a taper count for nothing. The largest weight is at the origin.
	negligible := axes[0][0][0].weight * axes[1][0][0].weight * axes[2][0][0].weight * math.Exp(-n.digits) / 8
	addRow := func(row []float64, outer image) {
		for k, p := range axes[2] {
			for _, inner := range p {
				square, weight := outer.square+inner.square, outer.weight*inner.weight
				if weight > negligible && square < reach2 {
					row[k] += weight * n.band.At(math.Sqrt(square))
				}
			}
		}
	}
	data := make([]float64, len(axes[0])*len(axes[1])*len(axes[2]))
	rows := data
	for _, first := range axes[0] {
		for _, second := range axes[1] {
			for _, a := range first {
				for _, b := range second {
					outer := image{a.square + b.square, a.weight * b.weight}
					if outer.weight > 0 && outer.square < reach2 {
						addRow(rows, outer)
					}
				}
			}
			rows = rows[len(axes[2]):]
		}
	}
	return data
}

// transposeHeads returns the first few entries of each row of a matrix, as columns.
func transposeHeads(matrix []float64, rowLength, few int) []float64 {
	rows := len(matrix) / rowLength
	columns := make([]float64, few*rows)
	for i := range rows {
		for k, x := range matrix[i*rowLength:][:few] {
			columns[k*rows+i] = x
		}
	}
	return columns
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
