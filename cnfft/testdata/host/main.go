// Command host uses FFTW itself, in the way that its argument names, and then prints a hash of cnfft's results.
package main

/*
#cgo pkg-config: fftw3
#cgo LDFLAGS: -lfftw3_threads
#include <fftw3.h>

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
		C.fftw_init_threads()
		C.fftw_plan_with_nthreads(3)
		defer func() {
			if threads := C.fftw_planner_nthreads(); threads != 3 {
				log.Fatalf("the host is left with %d threads", threads)
			}
		}()
	}
	if os.Args[1] == "careful" {
		C.fftw_make_planner_thread_safe()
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
