// Package kernel defines the radial kernels that massdist can sum.
//
// [Inverse] and [Log] are singular: they are infinite at distance 0. Their sums leave out the pairs at that distance.
package kernel

import (
	"reflect"

	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/notice"
)

// Kernel is a function of the distance between two points. The types of this
// package are the only kernels. [Func] makes one of any function.
type Kernel interface {
	// At returns the kernel's value at distance d.
	At(d float64) float64
	// String returns the kernel's name in lower case.
	String() string
	// describe returns what the sums need to know of the kernel, and an error if a parameter is out of range.
	describe() (radial.Kernel, error)
}

func init() { radial.Describe = describe }

func describe(k radial.Public) (radial.Kernel, error) {
	own, ok := k.(Kernel)
	// A caller's type that embeds a kernel inherits its description, which would ignore the caller's At.
	if !ok || reflect.TypeOf(k).PkgPath() != reflect.TypeFor[Kernel]().PkgPath() {
		return radial.Kernel{}, notice.New("bad-setting", "the kernel must be one of the types of package kernel")
	}
	return own.describe()
}
