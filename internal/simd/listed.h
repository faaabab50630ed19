// Sums of a block of rows over a list of sources. The floors are known, so one pass does.

// powers_of_e replaces each exponent, of at most 700, by a factor.
// It returns in `power` the power of two that the factor lacks.
INLINE void powers_of_e(const decay *k, vec e[U], vec power[U]) {
  EACH(u) {
    e[u] *= M_LOG2E;
    power[u] = reduce(&e[u]);
  }
  horner(e, k->coef, k->degree);
}

// squared sets d2 to the squared distances from U sources to the vector of a block's rows from i on.
INLINE void squared(vec d2[U], const block *b, int i, const double *y, ptrdiff_t count, const int32_t sources[U], int dim) {
  EACH(u) d2[u] = (vec){0};
  EVERY_AXIS(a, dim) {
    const vec x = load(b->x[a] + i);
    EACH(u) {
      const vec d = x - y[a * count + sources[u]];
      d2[u] += d * d;
    }
  }
}

// add_step adds U sources to a vector of rows, each lane a row. Only the first `left` of them count.
INLINE void add_step(const decay *k, CLOUD, const block *b, int i, const int32_t *list, int left,
                     vec sums[2 + MOST_AXES], int dim, double r, int moments) {
  vec d2[U], cost[U], e[U], power[U];
  const vec floor = load(b->floor + i);
  int32_t sources[U];
  EACH(u) sources[u] = list[u < left ? u : 0];
  squared(d2, b, i, y, count, sources, dim);
  EACH(u) cost[u] = d2[u];
  to_cost(cost, r);
  EACH(u) e[u] = (u < left ? f[list[u]] - floor : splat(-INFINITY)) - k->lambda * cost[u];
  bits counts[U]; // a far source's cost could outweigh the floor of reduce
  EACH(u) counts[u] = e[u] > -550;
  powers_of_e(k, e, power);
  if (!moments) {
    EACH(u) sums[u % 2] += e[u] * power[u];
    return;
  }
  EACH(u) {
    const vec term = keep(counts[u], e[u] * power[u]);
    const vec moved = term * cost[u];
    // ∇cost = r·d^(r−2)·(x − y); coincident points add nothing.
    const vec pull = r == 2 ? 2 * term : keep(d2[u] > 0, r * moved / d2[u]);
    sums[0] += term;
    sums[1] += moved;
    EVERY_AXIS(a, dim) sums[2 + a] += pull * (load(b->x[a] + i) - y[a * count + sources[u]]);
  }
}

// Sources are taken so many at a time, which stay in the first cache while the rows pass,
// and whose sum is then added to the total, so that rounding hardly grows with a list's length.
enum { LIST_CHUNK = 64 * U };

INLINE void sum_as(const decay *k, CLOUD, block *b, const int32_t *list, int n, int dim, double r, int moments) {
  const int kinds = moments ? 2 + dim : 1;
  memset(b->sums, 0, kinds * sizeof b->sums[0]);
  for (; n > 0; list += LIST_CHUNK, n -= LIST_CHUNK) {
    const int end = n < LIST_CHUNK ? n : LIST_CHUNK;
    for (int i = 0; i < b->rows; i += W) {
      vec sums[2 + MOST_AXES];
      sums[0] = sums[1] = (vec){0};
      if (moments) EVERY_AXIS(a, dim) sums[2 + a] = (vec){0};
      int j = 0;
      for (; j + U <= end; j += U) add_step(k, y, count, f, b, i, list + j, U, sums, dim, r, moments);
      if (j < end) add_step(k, y, count, f, b, i, list + j, end - j, sums, dim, r, moments);
      if (!moments) sums[0] += sums[1];
      _Pragma("GCC unroll 5") for (int q = 0; q < kinds; q++) store(b->sums[q] + i, load(b->sums[q] + i) + sums[q]);
    }
  }
}

TARGET static void sum_listed(SUM_ARGS) {
#define SUM(dim, r) sum_as(k, y, count, f, b, list, n, dim, r, 0)
  if (!moments) BY_KERNEL(SUM);
  else if (k->r == 2 && k->dim == 3) sum_as(k, y, count, f, b, list, n, 3, 2, 1);
  else if (k->r == 2 && k->dim == 2) sum_as(k, y, count, f, b, list, n, 2, 2, 1);
  else if (k->r == 2) sum_as(k, y, count, f, b, list, n, k->dim, 2, 1);
  else sum_as(k, y, count, f, b, list, n, k->dim, k->r, 1);
}

// above_as takes the sources as lanes, so that each row's entries come out together.
INLINE int above_as(ABOVE_ARGS, int dim, double r) {
  const int padded = (n + 2 * W - 1) / (2 * W) * (2 * W);
  double *weights = scratch, *coords = scratch + padded;
  for (int j = 0; j < padded; j++) {
    weights[j] = j < n ? f[list[j]] : -INFINITY;
    EVERY_AXIS(a, dim) coords[a * padded + j] = y[a * count + list[j < n ? j : 0]];
  }
  int found = 0;
  for (int i = 0; i < b->rows; i++) {
    const int before = found;
    for (int j = 0; j < padded; j += 2 * W) {
      vec cost[2] = {{0}};
      for (int v = 0; v < 2; v++) {
        EVERY_AXIS(a, dim) {
          const vec d = b->x[a][i] - load(coords + a * padded + j + v * W);
          cost[v] += d * d;
        }
      }
      costs(cost, cost + 1, r);
      for (int v = 0; v < 2; v++) {
        const vec over = load(weights + j + v * W) - b->floor[i] - k->lambda * cost[v];
        found += v_append(sources + found, excess + found, list + j + v * W, over, v_any_less((vec){0}, over));
      }
    }
    counts[i] = found - before;
  }
  return found;
}

// above lists, row by row, the sources whose exponent exceeds the row's floor, and by how much.
TARGET static int above(ABOVE_ARGS) {
#define ABOVE(dim, r) above_as(k, y, count, f, b, list, n, counts, sources, excess, scratch, dim, r)
  return BY_KERNEL(ABOVE);
}
