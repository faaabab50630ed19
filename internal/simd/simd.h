// The inner loops, as one table of functions for each vector level.
#ifndef MASSDIST_SIMD_H
#define MASSDIST_SIMD_H

#include <stddef.h>
#include <stdint.h>

#include "sharp.h"

enum {
  TILE = 384,     // sources gathered at a time; a multiple of every level's step
  MAX_DEGREE = 47,
  MAX_ORDER = 16,
  PANEL = 16,     // lines that one matrix product serves
};

enum { BASE_ONE, BASE_GAUSS, BASE_EXP, BASE_TABLE, BASE_POLY };

// radial is scale·base(ρ)·ρ^power, with ρ² = d² + shift.
typedef struct {
  int base, power, degree;
  double scale, shift;
  double rate, offset; // exp(−rate·ρ²), exp(−rate·ρ) or poly(rate·ρ − offset)
  double reach2;       // sources beyond this squared distance may be skipped
  const double *table; // for BASE_TABLE; see table.h
  double coef[MAX_DEGREE + 1];
} radial;

// gibbs is exp(−lambda·d^r).
typedef struct {
  int degree;
  double lambda, r;
  double cut; // terms so many bits below a row's largest may be skipped
} gibbs;

// span is a run of sources, whose weights count `times` times.
typedef struct {
  int32_t lo, hi, times;
} span;

// Coordinates are stored axis by axis, `stride` apart.
typedef struct {
  int dim, rows, spans;
  ptrdiff_t x_stride, y_stride;
} shape;

typedef struct {
  int dim, order, count;
  ptrdiff_t stride;
  double corner[3], side;
  double node[MAX_ORDER], weight[MAX_ORDER];
} cell;

#define PAIR_ARGS \
  const shape *s, const double *x, const int32_t *rows, const double *y, const double *w, const span *spans, \
      int moments, double *out, double *scratch

typedef struct {
  void (*pairs)(const radial *, PAIR_ARGS);
  void (*log_pairs)(const gibbs *, PAIR_ARGS);
  void (*condense)(const cell *, const double *x, const double *w, double *nodes);
  void (*expand)(const cell *, const double *x, double *out, const double *nodes);
  double (*exp)(double *dst, const double *src, size_t n, double a, double b, int minus_one);
  void (*log)(double *dst, const double *src, size_t n);
  double (*max)(const double *src, size_t n);
  void (*product)(double *dst, const double *table, const double *src, size_t rows, size_t cols);
  const sharp_loops *sharp;
} level;

extern const level level_base, level_avx2, level_avx512;

#endif
