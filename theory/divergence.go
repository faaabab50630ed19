package theory

import (
	"errors"
	"fmt"
	"math"
)

// KL returns the Kullback–Leibler divergence Σ p log(p/q) − p + q between
// non-negative weights of any masses. It is +Inf if p has mass where q has none,
// and keeps its digits where p is close to q.
func KL(p, q []float64) (float64, error) {
	if err := checkWeights(p, q); err != nil {
		return 0, err
	}
	var sum float64
	for i := range p {
		if p[i] > 0 && q[i] == 0 {
			return math.Inf(1), nil
		}
		sum += kl(p[i], q[i])
	}
	if !finite(sum) {
		return 0, errOverflow
	}
	return sum, nil
}

// Bregman returns Σ q·(φ(p/q) − φ(1) − φ′(1)(p/q − 1)), the divergence of a
// convex φ between non-negative weights of any masses. Slope is φ′(1). With
// φ(z) = z log z it is KL. It is an error if p has mass where q has none, or if
// φ is not finite at one of the ratios, which include 0 where p is 0.
func Bregman(p, q []float64, phi func(z float64) float64, slope float64) (float64, error) {
	if err := checkWeights(p, q); err != nil {
		return 0, err
	}
	if phi == nil {
		return 0, errors.New("phi is missing")
	}
	atOne := phi(1)
	if !finite(atOne) || !finite(slope) {
		return 0, fmt.Errorf("phi has the value %g and the slope %g at 1, which must be finite", atOne, slope)
	}
	var sum float64
	for i := range p {
		if q[i] == 0 {
			if p[i] > 0 {
				return 0, fmt.Errorf("weight %d is positive in p and zero in q, so p has no density", i+1)
			}
			continue
		}
		z := p[i] / q[i]
		value := phi(z)
		if !finite(value) {
			return 0, fmt.Errorf("phi(%g) is %g, at weight %d", z, value, i+1)
		}
		sum += q[i] * (value - atOne - slope*(z-1))
	}
	if !finite(sum) {
		return 0, errOverflow
	}
	return sum, nil
}

func checkWeights(p, q []float64) error {
	if len(p) != len(q) {
		return fmt.Errorf("the weights differ in number: %d and %d", len(p), len(q))
	}
	for i := range p {
		if !(p[i] >= 0 && q[i] >= 0 && finite(p[i]) && finite(q[i])) {
			return fmt.Errorf("weight %d is %g in p and %g in q, which must be finite and not negative",
				i+1, p[i], q[i])
		}
	}
	return nil
}

// kl is one term of KL.
func kl(p, q float64) float64 {
	if p == 0 {
		return q
	}
	return klFromLog(p, q, logRatio(p, q))
}

// klFromLog is kl for a known t = log(p/q), which may have digits that p has lost.
func klFromLog(p, q, t float64) float64 {
	switch {
	case p == 0:
		return q
	case math.Abs(t) > 0.5:
		return p*(t-1) + q
	}
	// t·eᵗ − eᵗ + 1 cancels near 0, and its series does not.
	const terms = 18 // at |t| = ½, the next is below 1e-19
	var sum float64
	power := t
	for k := 2.0; k < terms; k++ {
		power *= t / k
		sum += (k - 1) * power
	}
	return q * sum
}

// logRatio returns log(p/q), also where the quotient would overflow or round to 1.
func logRatio(p, q float64) float64 {
	ratio := p / q
	switch {
	case ratio > 0.5 && ratio < 2:
		return math.Log1p((p - q) / q)
	case ratio > 1e-300 && ratio < 1e300:
		return math.Log(ratio)
	}
	// Splitting off the exponents also serves subnormal weights.
	p, expP := math.Frexp(p)
	q, expQ := math.Frexp(q)
	return math.Log(p/q) + float64(expP-expQ)*math.Ln2
}
