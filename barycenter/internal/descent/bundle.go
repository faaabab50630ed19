package descent

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Bundle finds directions at a kink, where no one gradient leads down (Kiwiel, Proximity control in bundle
// methods, 1990). It holds the gradients from points nearby, each of which gives a plane under the function.
type Bundle struct {
	guess     func(v []float64)
	gradients [][]float64
	guessed   [][]float64 // the same, times the guess at the inverse Hessian
	products  [][]float64 // of each of the one with each of the other
	depths    []float64   // how far each plane lies below the function at the present point
	shares    []float64
}

// NewBundle starts from the gradient at the present point. Guess is as in [History.Direction].
func NewBundle(gradient []float64, guess func(v []float64)) *Bundle {
	b := &Bundle{guess: guess}
	b.Add(gradient, 0)
	b.shares[0] = 1
	return b
}

// Add takes in a plane that lies so far below the function at the present point.
func (b *Bundle) Add(gradient []float64, depth float64) {
	guessed := slices.Clone(gradient)
	b.guess(guessed)
	b.gradients = append(b.gradients, gradient)
	b.guessed = append(b.guessed, guessed)
	b.depths = append(b.depths, depth)
	b.shares = append(b.shares, 0)
	var row []float64
	for k, other := range b.gradients {
		row = append(row, floats.Dot(other, guessed))
		if k < len(b.products) {
			b.products[k] = append(b.products[k], row[k])
		}
	}
	b.products = append(b.products, row)
}

// exchanges is how often, for each plane, a share passes from one to another. Each takes no longer than the planes are many.
const exchanges = 200

// Direction returns the step to the minimum of the highest plane plus the guessed curvature, and what that gains.
// It comes from the mixture of the planes that promises least.
func (b *Bundle) Direction() (direction []float64, gain float64) {
	slopes := make([]float64, len(b.shares)) // of the promise, in each share
	for range exchanges * len(b.shares) {
		worst := floats.MaxIdx(b.shares)
		for k := range slopes {
			slopes[k] = floats.Dot(b.products[k], b.shares) + b.depths[k]
		}
		for k, share := range b.shares {
			if share > 0 && slopes[k] > slopes[worst] {
				worst = k
			}
		}
		best := floats.MinIdx(slopes)
		if !(slopes[worst] > slopes[best]) {
			break
		}
		curvature := b.products[best][best] + b.products[worst][worst] - 2*b.products[best][worst]
		passed := min((slopes[worst]-slopes[best])/max(curvature, 0), b.shares[worst])
		b.shares[best] += passed
		b.shares[worst] -= passed
	}
	direction = make([]float64, len(b.gradients[0]))
	for k, share := range b.shares {
		floats.AddScaled(direction, -share, b.guessed[k])
		gain += share * (floats.Dot(b.products[k], b.shares)/2 + b.depths[k])
	}
	return direction, gain
}
