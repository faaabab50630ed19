// Package cnfft is a thin, safe binding to the system's NFFT3 and FFTW.
//
// NFFT3 checks next to nothing, and exits the process when an allocation
// fails. This package stops bad sizes, nodes and values before they reach C.
// It holds no policy: package fastsum picks parameters from a tolerance.
//
// # Sharing FFTW with the host
//
// Importing the package puts one lock around every making and destroying of an
// FFTW plan in the process, so other code may plan at the same time. Its wisdom
// and its fftw_plan_with_nthreads do not change our bits, nor we its settings.
// That holds whether its threaded FFTW is shared, linked statically or, on Linux,
// loaded privately. It has four limits:
//
//   - FFTW locks nothing else. The host must import, export or forget wisdom,
//     set up or set the planner's threads, and call fftw_cleanup only while no
//     computation of ours runs. After fftw_cleanup, no earlier Plan may be used.
//   - Wisdom made with FFTW_CONSERVE_MEMORY gets through, and before FFTW 3.3.9
//     so do the threads. They change only the rounding.
//   - A host that calls fftw_make_planner_thread_safe in a static or private
//     library puts FFTW's lock in place of ours. Planning is still safe, but its
//     threads then get through too.
//   - While the host plans, our plans wait, and cannot be cancelled.
package cnfft

/*
#cgo pkg-config: nfft3 fftw3
#cgo CFLAGS: -O2 -Wall -Wextra -Wno-unused-parameter
#cgo LDFLAGS: -lm
#cgo linux LDFLAGS: -ldl
#include <stdlib.h>
#include "shim.h"
*/
import "C"

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"sync"
	"unsafe"

	"github.com/massdist/massdist/internal/memory"
)

// ErrClosed reports the use of a plan after Close.
var ErrClosed = errors.New("plan is closed")

var errRange = errors.New("cnfft: the input is not finite, or its sum overflows")

// Versions returns the versions of the linked NFFT3 and FFTW.
func Versions() (nfft, fftw string) {
	var v [3]C.unsigned
	C.shim_nfft_version(&v[0])
	return fmt.Sprintf("%d.%d.%d", v[0], v[1], v[2]), strings.TrimPrefix(C.GoString(C.shim_fftw_version()), "fftw-")
}

// Paths returns the files that NFFT3 and FFTW were loaded from. One that is linked statically has none.
func Paths() (nfft, fftw string) {
	of := func(symbol string) string {
		name := C.CString(symbol)
		defer C.free(unsafe.Pointer(name))
		return C.GoString(C.shim_library_of(name))
	}
	return of("nfft_trafo"), of("fftw_execute")
}

// checkLibrary refuses a build of NFFT3 whose errors we have not measured.
var checkLibrary = sync.OnceValue(func() error {
	var v [3]C.unsigned
	C.shim_nfft_version(&v[0])
	major, minor := v[0], v[1]
	if major < 3 || (major == 3 && minor < 5) {
		return fmt.Errorf("cnfft: NFFT3 %d.%d is too old: install 3.5 or later", major, minor)
	}
	if window := C.GoString(C.shim_window()); window != "kaiserbessel" {
		return fmt.Errorf("cnfft: NFFT3 was built with the %s window, not the default kaiserbessel", window)
	}
	return nil
})

// Cosine replaces each row of data, of n+1 samples x, by FFTW's unnormalised
// DCT-I: y[k] = x[0] + (−1)ᵏ x[n] + 2 Σ x[j] cos(πjk/n), over 0 < j < n.
// Those are the Fourier coefficients of an even function, times 2n.
func Cosine(data []float64, n int) error {
	wholeRows := n >= 1 && len(data) > n && len(data)%(n+1) == 0
	if !wholeRows || len(data) > math.MaxInt32/2 {
		return fmt.Errorf("cnfft: %d samples do not make rows of %d + 1", len(data), n)
	}
	var size float64
	for _, x := range data {
		size += math.Abs(x)
	}
	if !(size <= math.MaxFloat64/4) {
		return errRange
	}
	if err := memory.Check("a cosine transform", 128*float64(n), 0); err != nil {
		return err
	}
	if C.shim_cosine(doubles(data), C.int(len(data)/(n+1)), C.int(n+1)) == 0 {
		return errors.New("cnfft: FFTW cannot plan the cosine transform")
	}
	return nil
}

func doubles[T float64 | complex128](x []T) *C.double {
	return (*C.double)(unsafe.Pointer(unsafe.SliceData(x)))
}
