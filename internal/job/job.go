// Package job checks the settings and inputs that every public package shares.
package job

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// The names of the methods. A caller can ask for the first three.
const (
	Auto   = "auto"
	NFFT   = "nfft"
	Direct = "direct"
	Scan   = "scan"
	Tree   = "tree"
	Grid   = "grid"
	Split  = "split"
	Series = "series"

	// Exact is for the solver to ask for: any method whose error in a mean is relative to that mean.
	Exact = "exact"
)

// ErrNotConverged is the one error behind every public package's of that name.
var ErrNotConverged = errors.New("not converged")

// Context refuses a nil context. Every exported function that takes one starts with it.
func Context(ctx context.Context) error {
	if ctx == nil {
		return errors.New("the context is nil: pass context.Background() if there is none")
	}
	return nil
}

// BadSetting formats the error for a setting, or a field of a problem, whose value is not allowed.
func BadSetting(format string, args ...any) error { return notice.New("bad-setting", format, args...) }

// Huge bounds costs and exponents. Below it, sums of very many of them stay finite.
const Huge = 1e290

// maxThreads keeps a mistyped count from filling the memory with scratch space.
const maxThreads = 1024

// Options say how sums are to be made.
type Options struct {
	Method            string
	Threads           int
	MaxMemory         int64
	Bandwidth, Cutoff int // NFFT3's parameters, if the caller fixes them

	// The caller's budget, and how much of it has been spent. MaxMemory is the rest, or a share of it.
	whole, spent float64
}

// Check refuses bad options, and returns the others with the defaults filled in.
func (o Options) Check() (Options, error) {
	switch {
	case !slices.Contains([]string{"", Auto, NFFT, Direct}, o.Method):
		return o, BadSetting("method %q is not auto, nfft or direct", o.Method)
	case o.MaxMemory < 0 || min(o.Threads, o.Bandwidth, o.Cutoff) < 0:
		return o, BadSetting("threads, memory, bandwidth and cutoff must not be negative")
	case (o.Bandwidth == 0) != (o.Cutoff == 0):
		return o, BadSetting("fix both the bandwidth and the cutoff, or neither")
	case o.Bandwidth > 0 && o.Method == Direct:
		return o, BadSetting("the direct method has no bandwidth")
	case o.Bandwidth > 0:
		o.Method = NFFT
	case o.Method == "":
		o.Method = Auto
	}
	if o.Threads == 0 {
		o.Threads = runtime.GOMAXPROCS(0)
	}
	o.Threads = min(o.Threads, maxThreads, memory.MaxThreads())
	if o.MaxMemory == 0 || o.MaxMemory > memory.Limit() {
		o.MaxMemory = memory.Limit()
	}
	o.whole = float64(o.MaxMemory)
	return o, nil
}

// Inner returns the options for a sum that the caller has not asked for, such as one on coarser clouds.
// NFFT3's fixed parameters are not meant for it. It is taken by the given method, which may be the caller's.
func (o Options) Inner(method string) Options {
	o.Method = method
	o.Bandwidth, o.Cutoff = 0, 0
	return o
}

// Tol returns the tolerance, or fallback for 0.
func Tol(tol, fallback float64) (float64, error) {
	if tol == 0 {
		return fallback, nil
	}
	if !(tol > 0 && tol < 1) {
		return 0, BadSetting("tolerance %g is not between 0 and 1", tol)
	}
	return tol, nil
}

// SameSpace checks that both measures are there, and have the same dimension.
func SameSpace(mu, nu *measure.Measure) error {
	if mu == nil || nu == nil || mu.Len() == 0 || nu.Len() == 0 {
		return errors.New("a measure is missing: make it with measure.New")
	}
	if mu.Dim() != nu.Dim() {
		return notice.New("unequal-columns", "the measures differ in dimension: %d and %d", mu.Dim(), nu.Dim())
	}
	return nil
}

// Pair checks that two measures can be compared, and returns the longest side
// and the diagonal of the box around both.
func Pair(mu, nu *measure.Measure) (side, diagonal float64, err error) {
	if err := SameSpace(mu, nu); err != nil {
		return 0, 0, err
	}
	lo, hi := mu.Bounds()
	lo2, hi2 := nu.Bounds()
	for a := range lo {
		length := max(hi[a], hi2[a]) - min(lo[a], lo2[a])
		side = max(side, length)
		diagonal = math.Hypot(diagonal, length)
	}
	if side > 0 && side < 1e-120 {
		return 0, 0, notice.New("out-of-range",
			"the points lie within %g of each other, where squared distances underflow: use a smaller unit", side)
	}
	return side, diagonal, nil
}

// EqualMass reports whether two masses differ by no more than the rounding of long sums.
func EqualMass(a, b float64) bool { return math.Abs(a-b) <= 1e-11*max(a, b) }

// Info tells how a sum was made.
type Info struct {
	Method        string
	Bandwidth     []int // of the largest patch, as are the next two
	Cutoff, Order int
	Patches       int
	// Error is the tolerance that a linear sum uses up. It is 0 if only the rounding of doubles limits the sum.
	Error float64
	// Notices say which of the caller's settings had no effect.
	Notices []*notice.Notice
}

// Order checks the power r of the cost ‖x − y‖ʳ.
func Order(r float64) error {
	if !(r >= 1) || math.IsInf(r, 0) {
		return BadSetting("the order r = %g is not a finite number of at least 1", r)
	}
	return nil
}

// Gibbs checks the kernel exp(−λdʳ) for distances up to diameter.
func Gibbs(r, lambda, diameter float64) error {
	if err := Order(r); err != nil {
		return err
	}
	switch {
	case !(lambda >= 1e-290 && lambda <= Huge):
		return BadSetting("lambda = %g is not a positive number between 1e-290 and 1e290", lambda)
	case !(max(lambda, 1)*math.Pow(diameter, r) < Huge):
		return notice.New("out-of-range",
			"the cost of the distance %g overflows at r = %g and lambda = %g", diameter, r, lambda)
	}
	return nil
}

// Scale checks that a caller's vector is finite, and returns a power of two near its largest size.
func Scale(threads int, what string, x []float64) (float64, error) {
	// The bits of non-negative numbers sort as they do, with NaN last. A shift to the left drops the sign.
	parts := par.Map(threads, len(x), func(_, lo, hi int) (top uint64) {
		for _, v := range x[lo:hi] {
			top = max(top, math.Float64bits(v)<<1)
		}
		return top >> 1
	})
	var top uint64
	for _, part := range parts {
		top = max(top, part)
	}
	if size := math.Float64frombits(top); size <= math.MaxFloat64 {
		_, exponent := math.Frexp(size)
		return math.Ldexp(1, min(max(exponent, -1000), 1000)), nil
	}
	i := slices.IndexFunc(x, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
	return 0, fmt.Errorf("%s %d is %g, not a finite number", what, i+1, x[i])
}
