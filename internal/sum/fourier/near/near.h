// What Go and the vector loops share.
#ifndef MASSDIST_NEAR_H
#define MASSDIST_NEAR_H

#include <stddef.h>
#include <stdint.h>

enum {
  MAX_TARGETS = 512,   // of a block
  MAX_SOURCES = 8192,  // of one call, apart from the block's own points
  MAX_NEAR_DEGREE = 40,
  SCRATCH_BYTES = 25 << 16,
};

// near_function is scale·polynomial(rate·d − offset) + pole/d, for d² from inner2 up to reach².
typedef struct {
  int slope; // whether terms are multiplied by x − y
  int degree;
  double reach, inner2;
  double rate, offset, scale, pole;
  double at_zero; // the value for coincident points, if inner2 > 0
  double coef[MAX_NEAR_DEGREE + 1];
} near_function;

// near_span is a run of sources, whose weights count `times` times.
typedef struct {
  int32_t lo, hi, times;
} near_span;

// near_block is the targets lo to hi − 1. Coordinates are stored axis by axis, a stride apart.
typedef struct {
  int dim, lo, hi, spans;
  int own; // whether the targets are sources too, which count twice for each target before them
  ptrdiff_t x_stride, y_stride;
  double centre[3];
} near_block;

// A near_sum adds to `out` the sums over the spans of the sources y, with the weights w, at a block of the targets x.
// A slope has a run of MAX_TARGETS sums for each axis. Pairs that are too close for the polynomial are looked up in
// the table, which may be null. A sum is NaN if the table lacks one of its pairs.
#define NEAR_ARGS \
  const near_function *f, const double *table, const near_block *block, const near_span *spans, const double *x, \
      const double *y, const double *w, double *out, void *scratch
typedef void near_sum(NEAR_ARGS);

near_sum near_base_single, near_avx2_single, near_avx512_single;
near_sum near_base_double, near_avx2_double, near_avx512_double;

// sum_near runs the loops of level 0, 1 or 2, which the CPU must be able to run.
static inline void sum_near(int level, int single, NEAR_ARGS) {
  near_sum *sum = single ? near_base_single : near_base_double;
#if defined(__x86_64__)
  if (level == 1) sum = single ? near_avx2_single : near_avx2_double;
  if (level == 2) sum = single ? near_avx512_single : near_avx512_double;
#else
  (void)level;
#endif
  sum(f, table, block, spans, x, y, w, out, scratch);
}

#endif
