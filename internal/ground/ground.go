// Package ground computes the ground cost ‖x − y‖ʳ of transport.
package ground

import "math"

// Power is the exponent r ≥ 1 of the cost.
type Power float64

// Cost returns ‖x − y‖ʳ.
func (r Power) Cost(x, y []float64) float64 {
	square := squareDistance(x, y)
	if square < TinySquare && r != 2 { // the square has underflowed, but the distance need not
		var dist float64
		for a := range x {
			dist = math.Hypot(dist, x[a]-y[a])
		}
		return r.Raise(dist)
	}
	return r.OfSquare(square)
}

// Costs fills costs with Cost from x to each of the row-major points ys.
func (r Power) Costs(costs, x, ys []float64) {
	switch len(x) {
	case 2:
		x0, x1 := x[0], x[1]
		for k := range costs {
			y := ys[2*k : 2*k+2]
			d0, d1 := x0-y[0], x1-y[1]
			costs[k] = float64(d0*d0) + float64(d1*d1)
		}
	case 3:
		x0, x1, x2 := x[0], x[1], x[2]
		for k := range costs {
			y := ys[3*k : 3*k+3]
			d0, d1, d2 := x0-y[0], x1-y[1], x2-y[2]
			costs[k] = float64(d0*d0) + float64(d1*d1) + float64(d2*d2)
		}
	default:
		for k := range costs {
			costs[k] = squareDistance(x, ys[k*len(x):])
		}
	}
	if r == 2 {
		return
	}
	for k, square := range costs {
		switch {
		case square < TinySquare:
			costs[k] = r.Cost(x, ys[k*len(x):])
		case r == 1:
			costs[k] = math.Sqrt(square)
		default:
			costs[k] = r.OfSquare(square)
		}
	}
}

// squareDistance rounds each product, as Costs does, so that no processor fuses one and not the other.
func squareDistance(x, y []float64) (square float64) {
	y = y[:len(x)]
	for a := range x {
		d := x[a] - y[a]
		square += float64(d * d)
	}
	return square
}

// TinySquare is where squared distances start to lose digits to underflow.
const TinySquare = 1e-290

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

// OfSquare returns the cost of a squared distance of at least TinySquare.
func (r Power) OfSquare(square float64) float64 {
	switch r {
	case 2:
		return square
	case 1:
		return math.Sqrt(square)
	}
	return math.Pow(square, float64(r)/2)
}

// Root returns the distance that has a cost.
func (r Power) Root(cost float64) float64 {
	switch r {
	case 2:
		return math.Sqrt(cost)
	case 1:
		return cost
	}
	return math.Pow(cost, 1/float64(r))
}
