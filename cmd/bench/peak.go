package main

/*
#cgo CFLAGS: -O2 -Wall -Wextra

// Twelve independent multiply-adds fill two pipes with a latency of up to six cycles.
#define TWELVE(F) F(1) F(2) F(3) F(4) F(5) F(6) F(7) F(8) F(9) F(10) F(11) F(12)
#define START(k) vec sum##k = (vec){0} + k;
#define STEP(k) sum##k = sum##k * factor + factor;
#define PLUS(k) +sum##k
#define LOOP(name, bytes) \
  static double name(long rounds, double factor) { \
    typedef double vec __attribute__((vector_size(bytes))); \
    TWELVE(START) \
    while (rounds--) { TWELVE(STEP) } \
    volatile vec kept = TWELVE(PLUS); \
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
	level := slices.Index(simd.Levels(), simd.Level())
	each := make([]float64, runtime.GOMAXPROCS(0))
	o, err := j.best(func() error {
		par.Each(len(each), len(each), func(_, k int) { each[k] = float64(C.multiply_add(C.int(level), rounds, 0.5)) })
		return nil
	})
	o.Value = rounds * floats.Sum(each) / o.Seconds
	return o, err
}
