// Package ground computes the ground cost ‖x − y‖ʳ of transport, and finds the
// pairs of points for which it is low against a potential.
package ground

import "math"

// Power is the exponent r ≥ 1 of the cost.
type Power float64

// Cost returns ‖x − y‖ʳ.
func (r Power) Cost(x, y []float64) float64 {
	y = y[:len(x)]
	var square float64
	for a := range x {
		d := x[a] - y[a]
		square += d * d
	}
	if square < tinySquare {
		var dist float64
		for a := range x {
			dist = math.Hypot(dist, x[a]-y[a])
		}
		return r.Raise(dist)
	}
	return r.ofSquare(square)
}

// tinySquare is where squared distances start to lose digits to underflow.
const tinySquare = 1e-290

// Raise returns |d|ʳ.
func (r Power) Raise(d float64) float64 {
	switch r {
	case 2:
		return d * d
	case 1:
		return math.Abs(d)
	}
	return math.Pow(math.Abs(d), float64(r))
}

func (r Power) ofSquare(square float64) float64 {
	switch r {
	case 2:
		return square
	case 1:
		return math.Sqrt(square)
	}
	return math.Pow(square, float64(r)/2)
}
