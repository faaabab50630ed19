// Package bundle finds a way down from a kink, where no one gradient leads down
// (Kiwiel, Proximity control in bundle methods, 1990).
package bundle

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Bundle holds the gradients from points nearby, each of which gives a plane under the function.
type Bundle struct {
	guess     func(v []float64)
	gradients [][]float64
	guessed   [][]float64 // the same, times the guess at the inverse Hessian
	products  [][]float64 // of each of the one with each of the other
	depths    []float64   // how far each plane lies below the function at the present point
	shares    []float64   // of the planes in the last mixture
}

// New starts from the gradient at the present point.
// Guess multiplies a vector, in place, by a positive definite guess at the inverse Hessian.
func New(gradient []float64, guess func(v []float64)) *Bundle {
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

// exchanges is how often, for each plane, a share passes from one to another.
// An exchange works on the products alone, so its time does not grow with the length of the gradients.
const exchanges = 200

// Direction returns the step to the minimum of the highest plane plus the guessed curvature, and what that gains.
// It comes from the mixture of the planes that promises least.
func (b *Bundle) Direction() (direction []float64, gain float64) {
	b.mix()
	direction = make([]float64, len(b.gradients[0]))
	for k, share := range b.shares {
		floats.AddScaled(direction, -share, b.guessed[k])
		gain += share * (floats.Dot(b.products[k], b.shares)/2 + b.depths[k])
	}
	return direction, gain
}

// mix lowers the promised gain over the shares, which is a quadratic programme on a simplex.
// Each exchange passes some share from the worst plane that has any to the best.
func (b *Bundle) mix() {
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
}
