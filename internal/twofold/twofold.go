// Package twofold computes with about 32 digits, held as the sum of two floats.
package twofold

import "math"

// Num is Hi + Lo, where Hi is the float nearest to that sum.
type Num struct{ Hi, Lo float64 }

// Of returns x.
func Of(x float64) Num { return Num{Hi: x} }

// Sum returns a + b exactly.
func Sum(a, b float64) Num {
	s := a + b
	v := s - a
	return Num{s, (a - (s - v)) + (b - v)}
}

// Plus returns a + b.
func (a Num) Plus(b float64) Num {
	s := Sum(a.Hi, b)
	return Sum(s.Hi, s.Lo+a.Lo)
}

// Add returns a + b, to within 2⁻¹⁰³ of the larger.
func (a Num) Add(b Num) Num {
	s := Sum(a.Hi, b.Hi)
	return Sum(s.Hi, s.Lo+(a.Lo+b.Lo))
}

// Sub returns a − b.
func (a Num) Sub(b Num) Num { return a.Add(b.Neg()) }

// Grow returns a·(1 + share).
func (a Num) Grow(share float64) Num {
	p := float64(a.Hi * share)
	return a.Add(Num{p, math.FMA(a.Hi, share, -p) + a.Lo*share})
}

// Neg returns −a.
func (a Num) Neg() Num { return Num{-a.Hi, -a.Lo} }

// Less reports whether a < b.
func (a Num) Less(b Num) bool { return a.Hi < b.Hi || a.Hi == b.Hi && a.Lo < b.Lo }

// Min returns the smaller of a and b.
func Min(a, b Num) Num {
	if b.Less(a) {
		return b
	}
	return a
}
