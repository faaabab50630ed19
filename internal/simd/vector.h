// Vector arithmetic for one level. The including file defines W (doubles in a
// vector), TARGET (the function attribute), v_sqrt, v_max and v_any_less.
#include <math.h>
#include <string.h>

typedef int64_t bits __attribute__((vector_size(8 * W)));
typedef uint64_t ubits __attribute__((vector_size(8 * W)));

// Loops work on U vectors at once, to hide the latency of each operation.
enum { U = 6, STEP = U * W, FULL_DEGREE = 13 };
#define EACH(u) _Pragma("GCC unroll 8") for (int u = 0; u < U; u++)

// Unlike memcpy, an unaligned vector type tells the compiler that a store changes only doubles.
typedef double loose __attribute__((vector_size(8 * W), aligned(8)));
INLINE vec load(const double *p) { return *(const loose *)p; }
INLINE void store(double *p, vec v) { *(loose *)p = v; }
INLINE vec splat(double x) { return x - (vec){0}; }
INLINE vec keep(bits mask, vec v) { return (vec)(mask & (bits)v); }
INLINE vec choose(bits mask, vec yes, vec no) { return (vec)((mask & (bits)yes) | (~mask & (bits)no)); }

// load_some reads n ≤ W values, and fills the other lanes.
INLINE vec load_some(const double *p, ptrdiff_t n, double fill) {
  if (n >= W) return load(p);
  double lanes[W];
  for (int i = 0; i < W; i++) lanes[i] = i < n ? p[i] : fill;
  return load(lanes);
}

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

// reduce splits exp(x) into power·exp(x), with x then within ±log(2)/2. It takes
// x ≤ 709, and gives 0 below floor ≥ −708: subnormals are slow.
INLINE vec reduce(vec *x, double floor) {
  vec clipped = v_max(*x, splat(floor));
  vec k = clipped * M_LOG2E + (ROUND + 1023);
  vec power = keep(*x > floor, (vec)((ubits)k << 52));
  k -= ROUND + 1023;
  *x = clipped - k * LN2_HIGH - k * LN2_LOW;
  return power;
}

INLINE void v_exp(vec x[U], int degree, double floor) {
  vec power[U];
  EACH(u) power[u] = reduce(&x[u], floor);
  horner(x, taylor, degree);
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
