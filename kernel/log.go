package kernel

import (
	"math"

	"github.com/massdist/massdist/internal/radial"
)

// Log is log d. It serves sums, which leave out pairs at distance 0, but gives no discrepancy.
type Log struct{}

// At returns log d.
func (Log) At(d float64) float64 { return math.Log(d) }

// String returns "log".
func (Log) String() string { return "log" }

func (k Log) describe() (radial.Kernel, error) {
	return radial.Kernel{
		Name:     k.String(),
		At:       k.At,
		Slope:    func(d float64) float64 { return 1 / d },
		Singular: true,
		WhyNot:   radial.Unbounded,
	}, nil
}
