package kernel

import (
	"github.com/massdist/massdist/internal/radial"
)

// Energy is −d. It gives a discrepancy only between measures of equal mass.
type Energy struct{}

// At returns −d.
func (Energy) At(d float64) float64 { return -d }

// String returns "energy".
func (Energy) String() string { return "energy" }

func (k Energy) describe() (radial.Kernel, error) {
	power, err := Power{Exponent: 1}.describe()
	power.Name = k.String()
	return power, err
}
