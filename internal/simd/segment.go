package simd

import "math"

const (
	// rounding is the relative error of one operation.
	rounding = 0x1p-53
	// valueRoundings and argumentRoundings are what a fit may err by, in roundings of the function's value and of d².
	// Fewer make the rounding of math.Pow or math.Exp pass for a misfit.
	valueRoundings, argumentRoundings = 12, 12
	// powerRoundings are allowed besides for each unit of |log d|, since math.Pow goes by way of that logarithm.
	powerRoundings = 4
	// negligible coefficients become 0, since subnormal products are slow.
	negligible = 1e-290
)

// A segment is sampled at the extrema of a Chebyshev polynomial, its ends among them.
// The odd samples are the nodes of its polynomial, and the even ones check it.
const samples = 2*terms + 1

var places = func() (t [samples]float64) {
	for i := range t {
		t[i] = -math.Cos(math.Pi * float64(i) / (samples - 1))
	}
	return t
}()

// fitSegment sets coefs to the polynomial of f for the squared distances from start to start + width.
// It returns that polynomial's error over the one allowed, or NaN if f is not finite there.
func fitSegment(
	coefs []float64, f func(float64) float64, start, width float64, tol func(d, size float64) float64,
) (misfit float64) {
	var values [samples]float64
	least, most := math.Inf(1), math.Inf(-1)
	for i, t := range places {
		values[i] = f(math.Sqrt(start + width*(1+t)/2))
		least = min(least, values[i])
		most = max(most, values[i])
	}
	size := max(-least, most)
	if !(size <= math.MaxFloat64) {
		return math.NaN()
	}
	interpolate(coefs, &values)

	d := math.Sqrt(start + width)
	allowed := tol(d, size) + terms*negligible
	allowed += (valueRoundings + powerRoundings*math.Abs(math.Log(d))) * rounding * size
	allowed += argumentRoundings * rounding * (most - least) * (start / width)
	for i := 0; i < samples; i += 2 {
		misfit = max(misfit, math.Abs(polynomial(coefs, places[i])-values[i])/allowed)
	}
	return misfit
}

// interpolate sets coefs to the polynomial through the odd samples, by Björck and Pereyra's algorithm:
// Newton's divided differences, multiplied out.
func interpolate(coefs []float64, values *[samples]float64) {
	node := func(k int) float64 { return places[2*k+1] }
	for k := range terms {
		coefs[k] = values[2*k+1]
	}
	for order := 1; order < terms; order++ {
		for k := terms - 1; k >= order; k-- {
			coefs[k] = (coefs[k] - coefs[k-1]) / (node(k) - node(k-order))
		}
	}
	for order := terms - 2; order >= 0; order-- {
		for k := order; k < terms-1; k++ {
			coefs[k] -= node(order) * coefs[k+1]
		}
	}
	for k, c := range coefs {
		if math.Abs(c) < negligible {
			coefs[k] = 0
		}
	}
}

// restrict sets dst to a segment's polynomial on one of so many equal parts, with a t between −1 and 1 on that part.
func restrict(dst, whole []float64, part, parts int) {
	radius := 1 / float64(parts)
	centre := float64(2*part+1)*radius - 1
	copy(dst, whole)
	// Repeated synthetic division moves the origin to the centre.
	for order := 0; order < terms-1 && parts > 1; order++ {
		for k := terms - 2; k >= order; k-- {
			dst[k] += centre * dst[k+1]
		}
	}
	scale := 1.0
	for k := range dst {
		dst[k] *= scale
		scale *= radius
		if math.Abs(dst[k]) < negligible {
			dst[k] = 0
		}
	}
}

// polynomial returns Σ coefs[k]·tᵏ for a row of a table.
func polynomial(coefs []float64, t float64) float64 {
	c := (*[terms]float64)(coefs)
	t2 := t * t
	return c[0] + (t*c[1] + t2*(c[2]+t*c[3]) + t2*t2*(c[4]+t*c[5]+t2*(c[6]+t*c[7])))
}
