// What Go calls: cgo cannot call through a function pointer itself.
#include "simd.h"

// find_level returns level 0, 1 or 2 if this CPU can run it.
static inline const level *find_level(int index) {
#if defined(__x86_64__)
  int avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  int avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl");
  if (index == 1 && avx2) return &level_avx2;
  if (index == 2 && avx2 && avx512) return &level_avx512;
#endif
  return index == 0 ? &level_base : NULL;
}

// The function goes by value, as cgo demands of a structure that holds one of Go's pointers.
static inline void call_pairs(const level *l, radial k, PAIR_ARGS) {
  l->pairs(&k, s, x, rows, y, w, spans, moments, out, scratch);
}
static inline void call_log_pairs(const level *l, const gibbs *k, PAIR_ARGS) {
  l->log_pairs(k, s, x, rows, y, w, spans, moments, out, scratch);
}
static inline void call_condense(const level *l, cell c, const double *x, const double *w, double *nodes) {
  l->condense(&c, x, w, nodes);
}
static inline void call_expand(const level *l, cell c, const double *x, double *out, const double *nodes) {
  l->expand(&c, x, out, nodes);
}
static inline double call_exp(const level *l, double *dst, const double *src, size_t n, double a, double b,
                              int minus_one) {
  return l->exp(dst, src, n, a, b, minus_one);
}
static inline void call_log(const level *l, double *dst, const double *src, size_t n) { l->log(dst, src, n); }
static inline double call_max(const level *l, const double *src, size_t n) { return l->max(src, n); }
static inline void call_product(const level *l, double *dst, const double *table, const double *src, size_t rows,
                                size_t cols) {
  l->product(dst, table, src, rows, cols);
}
