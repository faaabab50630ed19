// Lists the pairs that are within reach, and sums them. Most candidates are out of reach, and packing the others
// together costs less than a root and a polynomial for each.

#define EACH(u) UNROLLED for (int u = 0; u < U; u++)

// A row's sum moves from the lanes to a double after so many pairs, which bounds its rounding in single precision.
enum { RUN = 64 * W };

// squares_from returns the squared distances from x to the vector of candidates at j.
INLINE vec squares_from(int dim, const work *k, const vec x[3], ptrdiff_t j) {
  vec square = {0};
  AXES(a) {
    vec step = x[a] - load(k->stack[a] + j);
    square = a == 0 ? step * step : square + step * step;
  }
  return square;
}

// list_row appends the pairs of one target. The way from a load to its store is long, so distances are taken two
// vectors ahead and masks one. Those past the end of the list are never used.
INLINE void list_row(int dim, int slope, work *k, int target, list from) {
  vec x[3];
  AXES(a) x[a] = splat(k->x[a][target]);
  vec reach2 = splat(k->reach2);
  vec square = squares_from(dim, k, x, from.start);
  vec next_square = squares_from(dim, k, x, from.start + W);
  unsigned within = v_any_less(square, reach2);
  ptrdiff_t n = k->pair_count;
  _Pragma("GCC unroll 2") for (ptrdiff_t j = from.start; j < from.start + from.count; j += W) {
    vec later_square = squares_from(dim, k, x, j + 2 * W);
    unsigned next_within = v_any_less(next_square, reach2);
    packing chosen = packing_of(within);
    vec weight = load(k->stack[WEIGHT] + j);
    pack(k->square + n, square, chosen);
    if (slope) {
      AXES(a) pack(k->weight[a] + n, weight * (x[a] - load(k->stack[a] + j)), chosen);
    } else {
      pack(k->weight[0] + n, weight, chosen);
    }
    n += count_lanes(within);
    square = next_square;
    next_square = later_square;
    within = next_within;
  }
  if (n == k->pair_count) return;
  store(k->square + n, reach2);
  for (int a = 0; a < (slope ? dim : 1); a++) store(k->weight[a] + n, splat(0));
  k->pair_count = whole_vectors(n);
  k->rows[k->row_count++] = (row){target, k->pair_count};
}

// evaluate sets the value of each pair, as if none were closer than the polynomial's range.
INLINE void evaluate(work *k, int has_pole) {
  int count = k->pair_count;
  int degree = k->f->degree;
  real rate = k->rate;
  real offset = k->f->offset;
  real pole = k->f->pole / k->f->scale;
  for (int u = 0; u < 2 * U; u++) store(k->square + count + u * W, splat(k->reach2));
  EACH(u) store(k->value + u * W, v_sqrt(load(k->square + u * W)));
  for (int j = 0; j < count; j += STEP) {
    real *value = k->value + j;
    vec t[U], p[U];
    EACH(u) t[u] = load(value + u * W) * rate - offset;
    // The next step's roots are taken now, so that the divider works beside the multipliers.
    EACH(u) store(value + STEP + u * W, v_sqrt(load(k->square + j + STEP + u * W)));
    EACH(u) p[u] = splat(k->coef[degree]);
    for (ptrdiff_t power = degree - 1; power >= 0; power--) {
      vec c = splat(k->coef[power]);
      EACH(u) p[u] = p[u] * t[u] + c;
    }
    EACH(u) store(value + u * W, has_pole ? p[u] + pole / load(value + u * W) : p[u]);
  }
}

#if SINGLE
INLINE void evaluate_all(work *k) { evaluate(k, 0); } // only a plain polynomial is taken in single precision
#else
#include "../../../simd/table.h"

// correct_close replaces the values of the pairs that are closer than the polynomial's range.
INLINE void correct_close(work *k) {
  const near_function *f = k->f;
  vec inner2 = splat(f->inner2);
  for (int j = 0; j < k->pair_count; j += W) {
    vec square = load(k->square + j);
    if (!v_any_less(square, inner2)) continue;
    vec value = square;
    if (k->table) {
      v_table(k->table, &value, 1);
    } else {
      value = choose(square == 0, splat(f->at_zero), splat(NAN));
    }
    store(k->value + j, choose(square < inner2, value / f->scale, load(k->value + j)));
  }
}

INLINE void evaluate_all(work *k) {
  if (k->f->pole != 0) {
    evaluate(k, 1);
  } else {
    evaluate(k, 0);
  }
  if (k->f->inner2 > 0) correct_close(k);
}
#endif

// dot returns the sum of a·b from lo to hi − 1, which are whole vectors.
INLINE double dot(const real *a, const real *b, ptrdiff_t lo, ptrdiff_t hi) {
  double sum = 0;
  while (lo < hi) {
    ptrdiff_t end = lo + RUN < hi ? lo + RUN : hi;
    vec even = {0};
    vec odd = {0};
    for (; lo + W < end; lo += 2 * W) {
      even += load(a + lo) * load(b + lo);
      odd += load(a + lo + W) * load(b + lo + W);
    }
    if (lo < end) even += load(a + lo) * load(b + lo);
    sum += total(even + odd);
    lo = end;
  }
  return sum;
}

// sum_rows adds the listed rows to the output, and empties the list.
TARGET static void sum_rows(work *k) {
  const near_function *f = k->f;
  evaluate_all(k);
  for (int a = 0; a < (f->slope ? k->dim : 1); a++) {
    int start = 0;
    for (int r = 0; r < k->row_count; r++) {
      row next = k->rows[r];
      k->out[a * MAX_TARGETS + next.target] += k->scale * (f->scale * dot(k->value, k->weight[a], start, next.end));
      start = next.end;
    }
  }
  k->row_count = 0;
  k->pair_count = 0;
}

// list_rows lists the pairs of the targets lo to hi − 1, and sums them whenever there is a batch.
INLINE void list_rows(int dim, work *k, int lo, int hi, list from) {
  for (int target = lo; target < hi; target++) {
    if (k->own) {
      from.count--;
      pad(k, from);
    }
    if (!SINGLE && k->f->slope) {
      list_row(dim, 1, k, target, from);
    } else {
      list_row(dim, 0, k, target, from);
    }
    if (k->pair_count >= BATCH) sum_rows(k);
  }
}
