package main

/*
#cgo CFLAGS: -O2 -Wall -Wextra

// A loop of twelve independent multiply-adds fills two pipes with a latency of up to six cycles.
#define LOOP(name, bytes) \
  static double name(long rounds, double factor) { \
    typedef double vec __attribute__((vector_size(bytes))); \
    vec sums[12], total = {0}; \
    _Pragma("GCC unroll 12") for (int k = 0; k < 12; k++) sums[k] = total + (double)k; \
    while (rounds--) _Pragma("GCC unroll 12") for (int k = 0; k < 12; k++) sums[k] = sums[k] * factor + factor; \
    _Pragma("GCC unroll 12") for (int k = 0; k < 12; k++) total += sums[k]; \
    volatile vec kept = total; \
    return kept[0] > 0 ? 2 * 12 * (bytes / 8) : 0; \
  }

LOOP(baseline, 16)
#if defined(__x86_64__)
__attribute__((target("avx2,fma"))) LOOP(avx2, 32)
__attribute__((target("avx512f"))) LOOP(avx512, 64)
#endif

// multiply_add returns the operations of each round.
static double multiply_add(int level, long rounds, double factor) {
#if defined(__x86_64__)
  if (level == 2) return avx512(rounds, factor);
  if (level == 1) return avx2(rounds, factor);
#endif
  (void)level;
  return baseline(rounds, factor);
}
*/
import "C"

import (
	"context"
	"runtime"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
)

// timePeak gives as its value the operations a second of all threads, in double precision.
func timePeak(_ context.Context, j job) (outcome, error) {
	const rounds = 50 * million
	level, each := slices.Index(simd.Levels(), simd.Level()), make([]float64, runtime.GOMAXPROCS(0))
	o, err := j.best(func() error {
		par.Each(len(each), len(each), func(_, k int) { each[k] = float64(C.multiply_add(C.int(level), rounds, 0.5)) })
		return nil
	})
	o.Value = rounds * floats.Sum(each) / o.Seconds
	return o, err
}
