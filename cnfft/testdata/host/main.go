// Command host uses FFTW itself, in the way that its argument names, and then prints a hash of cnfft's results.
package main

/*
#cgo pkg-config: fftw3
#cgo !static,!private LDFLAGS: -lfftw3_threads
#cgo static LDFLAGS: -l:libfftw3_threads.a -lpthread
#cgo private CFLAGS: -DPRIVATE
#cgo private LDFLAGS: -ldl
#include <dlfcn.h>
#include <fftw3.h>

// THREADED names a function of FFTW's threaded library, which under the build tag private is loaded as a plug-in's would be.
#ifdef PRIVATE
#define THREADED(name) ((__typeof__(&name))dlsym(dlopen("libfftw3_threads.so.3", RTLD_NOW | RTLD_LOCAL), #name))
#else
#define THREADED(name) name
#endif

static void use_threads(int threads) {
  THREADED(fftw_init_threads)();
  THREADED(fftw_plan_with_nthreads)(threads);
}

static int threads(void) { return THREADED(fftw_planner_nthreads)(); }

static void be_careful(void) { THREADED(fftw_make_planner_thread_safe)(); }

static void plan(int n, unsigned flags) {
  fftw_complex *in = fftw_alloc_complex(n), *out = fftw_alloc_complex(n);
  fftw_destroy_plan(fftw_plan_dft_1d(n, in, out, FFTW_FORWARD, flags));
  fftw_destroy_plan(fftw_plan_dft_1d(n, in, out, FFTW_BACKWARD, flags));
  fftw_free(in);
  fftw_free(out);
}
*/
import "C"

import (
	"crypto/sha256"
	"fmt"
	"log"
	"math"
	"os"
	"sync"

	"github.com/massdist/massdist/cnfft"
)

var grids = []int{48, 64, 96, 128, 256, 360, 1024}

func main() {
	switch os.Args[1] {
	case "wisdom":
		for _, n := range grids {
			C.plan(C.int(n), C.FFTW_MEASURE|C.FFTW_DESTROY_INPUT)
		}
	case "threads", "careful":
		transform(grids[0]) // so that the threads come after we have first looked for them
		C.use_threads(3)
		defer func() {
			if threads := C.threads(); threads != 3 {
				log.Fatalf("the host is left with %d threads", threads)
			}
		}()
	}
	if os.Args[1] == "careful" {
		C.be_careful()
	}
	var host sync.WaitGroup
	defer host.Wait()
	if os.Args[1] == "concurrent" || os.Args[1] == "careful" {
		host.Go(func() {
			for n := range 300 {
				C.plan(C.int(2+n), C.FFTW_ESTIMATE)
			}
		})
	}
	hash := sha256.New()
	for round := range 40 {
		for _, n := range append(grids, 400+4*round) {
			fmt.Fprint(hash, transform(n/2))
		}
	}
	fmt.Printf("%x\n", hash.Sum(nil))
}

func transform(bandwidth int) []complex128 {
	plan, err := cnfft.NewPlan(cnfft.Params{Bandwidth: []int{bandwidth}, Cutoff: 6}, []float64{-0.3, 0.1, 0.4})
	if err != nil {
		log.Fatal(err)
	}
	defer plan.Close()
	values, coefs := make([]complex128, 3), make([]complex128, bandwidth)
	for k := range coefs {
		coefs[k] = complex(math.Sincos(float64(k * k)))
	}
	if err := plan.Transform(values, coefs); err != nil {
		log.Fatal(err)
	}
	return values
}
