// Copies targets and sources into the working memory.
//
// In single precision, coordinates are taken from the block's centre and in reaches, and weights as shares of the
// largest. In double precision both stay as they are, so that the difference of two close points is exact.
#include <float.h>

// A share of the largest weight below this counts as 0, since subnormal products are slow.
#define LEAST_SHARE 0x1p-80

// wide is a vector of doubles, and narrow has as many reals.
enum { WIDE = BYTES / sizeof(double) };
typedef double wide __attribute__((vector_size(BYTES), aligned(sizeof(double))));
typedef int64_t wide_bits __attribute__((vector_size(BYTES)));
typedef real narrow __attribute__((vector_size(WIDE * sizeof(real)), aligned(sizeof(real))));

INLINE wide magnitude(wide v) { return (wide)((wide_bits)v & INT64_MAX); }

// convert sets dst = (src − origin)·factor. With `flush`, floats below LEAST_SHARE become 0.
INLINE void convert(real *dst, const double *src, int n, double origin, double factor, int flush) {
  if (n < WIDE) {
    for (int i = 0; i < n; i++) {
      double v = (src[i] - origin) * factor;
      dst[i] = SINGLE && flush && fabs(v) < LEAST_SHARE ? 0 : v;
    }
    return;
  }
  for (int next = 0; next < n; next += WIDE) {
    int i = next < n - WIDE ? next : n - WIDE; // the last vector overlaps the one before it
    wide v = (*(const wide *)(src + i) - origin) * factor;
    if (SINGLE && flush) v = (wide)((wide_bits)v & ~(magnitude(v) < LEAST_SHARE));
    *(narrow *)(dst + i) = __builtin_convertvector(v, narrow);
  }
}

// heaviest returns the largest of top and the magnitudes of n weights.
INLINE double heaviest(const double *w, int n, double top) {
  if (n < WIDE) {
    for (int i = 0; i < n; i++) top = fabs(w[i]) > top ? fabs(w[i]) : top;
    return top;
  }
  wide tops = magnitude(*(const wide *)(w + n - WIDE));
  for (int i = 0; i < n - WIDE; i += WIDE) {
    wide v = magnitude(*(const wide *)(w + i));
    wide_bits more = v > tops;
    tops = (wide)((more & (wide_bits)v) | (~more & (wide_bits)tops));
  }
  UNROLLED for (int lane = 0; lane < WIDE; lane++) top = tops[lane] > top ? tops[lane] : top;
  return top;
}

// weight_unit returns what the weights are divided by.
INLINE double weight_unit(const near_block *block, const near_span *spans, const double *w) {
  if (!SINGLE) return 1;
  double top = 4 * DBL_MIN; // twice its reciprocal is finite
  for (int s = 0; s < block->spans; s++) top = heaviest(w + spans[s].lo, spans[s].hi - spans[s].lo, top);
  if (block->own) top = heaviest(w + block->lo, block->hi - block->lo, top);
  return top;
}

INLINE void convert_axis(real *dst, const double *src, int n, const work *k, const near_block *block, int axis) {
  convert(dst, src, n, SINGLE ? block->centre[axis] : 0, SINGLE ? 1 / k->f->reach : 1, 0);
}

INLINE void gather_targets(int dim, work *k, const near_block *block, const double *x) {
  int n = block->hi - block->lo;
  AXES(a) {
    convert_axis(k->x[a], x + a * block->x_stride + block->lo, n, k, block, a);
    store(k->x[a] + n, splat(0));
  }
  for (int i = 0; i < n; i += W) {
    vec square = {0};
    AXES(a) {
      vec step = load(k->x[a] + i + 1) - load(k->x[a] + i);
      square += step * step;
    }
    store(k->jump + i, square);
  }
}

// gather_sources returns the first list of candidates. The block's own points come last and in reverse,
// so that each target in turn can drop itself from the end, and see only the later ones.
INLINE list gather_sources(int dim, work *k, const near_block *block, const near_span *spans, const double *y,
                           const double *w, double unit) {
  double share = 1 / unit;
  int count = 0;
  for (int s = 0; s < block->spans; s++) {
    near_span span = spans[s];
    int n = span.hi - span.lo;
    AXES(a) convert_axis(k->stack[a] + count, y + a * block->y_stride + span.lo, n, k, block, a);
    convert(k->stack[WEIGHT] + count, w + span.lo, n, 0, span.times * share, 1);
    count += n;
  }
  if (block->own) {
    int n = block->hi - block->lo;
    real weights[MAX_TARGETS];
    convert(weights, w + block->lo, n, 0, 2 * share, 1);
    for (int i = n - 1; i >= 0; i--, count++) {
      AXES(a) k->stack[a][count] = k->x[a][i];
      k->stack[WEIGHT][count] = weights[i];
    }
  }
  list all = {0, count};
  pad(k, all);
  return all;
}
