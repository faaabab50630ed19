// Loads, reductions, exp and log in double precision, on the vectors of lanes.h.
#include <string.h>

#include "lanes.h"

// Loops work on U vectors at once, to hide the latency of each operation.
enum { U = 6, STEP = U * W, FULL_DEGREE = 13 };
#define EACH(u) _Pragma("GCC unroll 8") for (int u = 0; u < U; u++)

// Unlike memcpy, an unaligned vector type tells the compiler that a store changes only doubles.
typedef double loose __attribute__((vector_size(8 * W), aligned(8)));
INLINE vec load(const double *p) { return *(const loose *)p; }
INLINE void store(double *p, vec v) { *(loose *)p = v; }

// load_some reads n ≤ W values, and fills the other lanes.
INLINE vec load_some(const double *p, ptrdiff_t n, double fill) {
  if (n >= W) return load(p);
  double lanes[W];
  for (int i = 0; i < W; i++) lanes[i] = i < n ? p[i] : fill;
  return load(lanes);
}

// v_append writes the lanes of a mask one after another, and counts them. It may write W of each.
#if BYTES == 64
INLINE int v_append(int *ids, float *values, const int *id, vec value, int mask) {
  __m256i all = _mm256_loadu_si256((const __m256i *)id);
  _mm256_storeu_si256((__m256i *)ids, _mm256_maskz_compress_epi32((__mmask8)mask, all));
  _mm256_storeu_ps(values, _mm256_maskz_compress_ps((__mmask8)mask, _mm512_cvtpd_ps(value)));
  return __builtin_popcount((unsigned)mask);
}
#else
INLINE int v_append(int *ids, float *values, const int *id, vec value, int mask) {
  int n = 0;
  _Pragma("GCC unroll 8") for (int lane = 0; lane < W; lane++) {
    ids[n] = id[lane];
    values[n] = (float)value[lane];
    n += mask >> lane & 1;
  }
  return n;
}
#endif

INLINE double total(vec v) {
  typedef double pair __attribute__((vector_size(16)));
  pair sum = {v[0], v[1]};
  _Pragma("GCC unroll 4") for (int i = 2; i < W; i += 2) sum += (pair){v[i], v[i + 1]};
  return sum[0] + sum[1];
}

INLINE double largest(vec v) {
  double top = v[0];
  for (int i = 1; i < W; i++) top = v[i] > top ? v[i] : top;
  return top;
}

// horner replaces each t by the polynomial's value there.
INLINE void horner(vec t[U], const double *coef, int degree) {
  vec p[U];
  EACH(u) p[u] = splat(coef[degree]);
  for (int k = degree - 1; k >= 0; k--) {
    vec c = splat(coef[k]);
    EACH(u) p[u] = p[u] * t[u] + c;
  }
  EACH(u) t[u] = p[u];
}

static const double taylor[FULL_DEGREE + 1] = {
    1.0,        1.0,         1.0 / 2,      1.0 / 6,       1.0 / 24,       1.0 / 120,       1.0 / 720,
    1.0 / 5040, 1.0 / 40320, 1.0 / 362880, 1.0 / 3628800, 1.0 / 39916800, 1.0 / 479001600, 1.0 / 6227020800};

// Adding ROUND leaves the nearest integer in the low bits.
#define ROUND 0x1.8p52
#define LN2_HIGH 0x1.62e42feep-1
#define LN2_LOW 0x1.a39ef35793c76p-33

// v_exp takes x ≤ 709, and gives 0 from −708 down.
INLINE void v_exp(vec x[U]) {
  vec power[U];
  EACH(u) {
    vec clipped = v_max(x[u], splat(-708));
    vec k = clipped * M_LOG2E + (ROUND + 1023);
    power[u] = keep(x[u] > -708, (vec)((ubits)k << 52));
    k -= ROUND + 1023;
    x[u] = clipped - k * LN2_HIGH - k * LN2_LOW;
  }
  horner(x, taylor, FULL_DEGREE);
  EACH(u) x[u] *= power[u];
}

// The sums over pairs work in base 2, which takes fewer steps.
// reduce splits 2ˣ, for x ≤ 0, into the result times 2ˣ with x within ±½.
// Anything below 1e-260 counts as that much, since subnormal products are slow.
INLINE vec reduce(vec *x) {
  vec clipped = v_max(*x, splat(-864));
  vec k = clipped + (ROUND + 1023);
  *x = clipped - (k - (ROUND + 1023));
  return (vec)((ubits)k << 52);
}

INLINE void v_exp2(vec x[U], int degree) {
  vec power[U];
  EACH(u) power[u] = reduce(&x[u]);
  horner(x, taylor2, degree);
  EACH(u) x[u] *= power[u];
}

// v_log gives −∞ for anything below the normal numbers.
INLINE void v_log(vec x[U]) {
  static const double atanh[] = {2.0,      2.0 / 3,  2.0 / 5,  2.0 / 7,  2.0 / 9, 2.0 / 11,
                                 2.0 / 13, 2.0 / 15, 2.0 / 17, 2.0 / 19, 2.0 / 21};
  vec k[U], s[U], series[U];
  EACH(u) {
    ubits biased = ((ubits)x[u] + ((ubits)splat(1) - (ubits)splat(M_SQRT1_2))) >> 52;
    vec m = (vec)((ubits)x[u] - ((biased - 1023) << 52)); // in [√½, √2)
    k[u] = (vec)(biased + (ubits)splat(ROUND)) - (ROUND + 1023);
    s[u] = (m - 1) / (m + 1);
    series[u] = s[u] * s[u];
  }
  horner(series, atanh, 10);
  EACH(u) x[u] = choose(x[u] >= 0x1p-1022, k[u] * LN2_HIGH + (k[u] * LN2_LOW + s[u] * series[u]), splat(-INFINITY));
}
