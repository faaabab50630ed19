// Powers of two and matrix products in either precision, on the vectors of package simd.
#include <float.h>
#include <string.h>

// Go aligns its arrays only to their elements.
#define VEC_ALIGN sizeof(real)
#include "../../../simd/lanes.h"
#if !SINGLE
#include "../../../simd/table.h"
#endif

#define EACH(i, n) _Pragma("GCC unroll 16") for (int i = 0; i < (n); i++)

// Adding ROUND to a number leaves its nearest integer, as a biased exponent, in the low bits.
// No power of two goes below 2^LEAST, since subnormal products are slow.
#if SINGLE
enum { FRACTION = 23, FULL_DEGREE = 7, LEAST = -100 };
#define ROUND (0x1.8p23f + 127)
#else
enum { FRACTION = 52, FULL_DEGREE = 13, LEAST = -864 };
#define ROUND (0x1.8p52 + 1023)
#endif

// A panel is the points that fill the lanes of ACROSS vectors, and a tile is a panel of targets against a block of sources.
// Work on a tile goes a STEP at a time, to hide the latency of each operation.
enum {
  ACROSS = 3,
  LANES = ACROSS * W,
  STEP = 2 * ACROSS,
  WIDE = BYTES / sizeof(double),
  WIDES = LANES / WIDE,
};

typedef double wide __attribute__((vector_size(BYTES), aligned(sizeof(double))));
#define ALIGNED __attribute__((aligned(64)))

// as_wide returns the v-th run of WIDE lanes, in double precision.
INLINE wide as_wide(const vec *lanes, int v) {
#if SINGLE
  return widen((const float *)lanes + v * WIDE);
#else
  return lanes[v];
#endif
}

// power_of_two replaces each x, which is at most 1023, by 2ˣ or at least 2^least.
INLINE void power_of_two(vec x[STEP], int degree, real least) {
  vec whole[STEP], p[STEP];
  EACH(u, STEP) {
    x[u] = v_max(x[u], splat(least));
    whole[u] = x[u] + ROUND;
    x[u] -= whole[u] - ROUND;
    p[u] = splat(taylor2[degree]);
  }
  for (int k = degree - 1; k >= 0; k--) EACH(u, STEP) p[u] = p[u] * x[u] + taylor2[k];
  EACH(u, STEP) x[u] = p[u] * (vec)((ubits)whole[u] << FRACTION);
}

// product adds Σₖ scalars[k·along + m·across]·lanes[k] to sum[m]. Nearly all time is spent here.
// With fetch, as many numbers as it reads of the scalars are brought from ahead into the second cache.
INLINE void product(vec sum[ROWS][ACROSS], const vec *lanes, const real *scalars, ptrdiff_t along, ptrdiff_t across, int depth, int fetch, const real *ahead) {
  _Pragma("GCC unroll 2") for (int k = 0; k < depth; k++, lanes += ACROSS, scalars += along) {
    if (fetch) __builtin_prefetch(ahead + k * ROWS, 0, 2);
    vec in[ACROSS];
    EACH(v, ACROSS) in[v] = lanes[v];
    EACH(m, ROWS) EACH(v, ACROSS) sum[m][v] += scalars[m * across] * in[v];
  }
}

#define CLEARED(sum) \
  vec sum[ROWS][ACROSS]; \
  EACH(m, ROWS) EACH(v, ACROSS) sum[m][v] = (vec){0}
