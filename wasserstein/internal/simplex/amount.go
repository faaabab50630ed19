package simplex

import (
	"math"

	"github.com/massdist/massdist/internal/twofold"
)

// amount is a mass in two parts: a sum of weights, and what the potentials add
// to it. With a huge η the second is too small to survive being added in.
type amount struct {
	base twofold.Num
	rest float64
}

func (a amount) value() float64      { return a.base.Hi + a.rest + a.base.Lo }
func (a amount) add(b amount) amount { return amount{a.base.Add(b.base), a.rest + b.rest} }
func (a amount) sub(b amount) amount { return amount{a.base.Sub(b.base), a.rest - b.rest} }

func (a amount) times(f factor) amount {
	if f.nearOne {
		return amount{base: a.base, rest: a.rest + a.value()*f.value}
	}
	return amount{base: twofold.Of(a.value() * f.value)}
}

// factor is a positive number that keeps its digits near 1.
type factor struct {
	nearOne bool
	value   float64 // less 1, if nearOne
}

// exp returns eˣ.
func exp(x float64) factor {
	if math.Abs(x) < NearOne {
		return factor{nearOne: true, value: math.Expm1(x)}
	}
	return factor{value: math.Exp(x)}
}
