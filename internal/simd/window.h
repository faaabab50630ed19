// The Gaussian log-sum along one line of a grid, over a window of the sources.
//
// A source left of a row's strongest only loses against it as the row moves
// right. So both ends of the window move one way along the line, and the
// windows of two rows bound those of all rows between them.

typedef struct {
  int lo, hi;
} window;

typedef struct {
  const decay *k;
  const double *y, *f, *x;
  ptrdiff_t count, rows;
  double cut, *out;
} grid_line;

INLINE vec line_exponents(const grid_line *l, double x, int j, int hi) {
  const vec d = x - load_run(l->y, j, l->count);
  return choose(load(lane_numbers) < (double)(hi - j), load_run(l->f, j, l->count) - l->k->lambda * d * d,
                splat(-INFINITY));
}

// narrow returns the part of a window that holds every source within the cut of row i's strongest.
INLINE window narrow(const grid_line *l, ptrdiff_t i, window w) {
  vec top = splat(-INFINITY);
  for (int j = w.lo; j < w.hi; j += W) top = v_max(top, line_exponents(l, l->x[i], j, w.hi));
  const double highest = largest(top);
  const vec least = splat(highest - l->cut - 0x1p-48 * fabs(highest));
  window found = {w.hi, w.lo};
  for (int j = w.lo; j < w.hi; j += W) {
    const unsigned over = (unsigned)v_any_less(least, line_exponents(l, l->x[i], j, w.hi));
    if (over && found.lo == w.hi) found.lo = j + __builtin_ctz(over);
    if (over) found.hi = j + 32 - __builtin_clz(over);
  }
  return found.lo < found.hi ? found : w;
}

// sum_window takes a vector of rows from i on.
// It leaves each one's largest exponent, and after all rows its sum over that.
INLINE void sum_window(const grid_line *l, ptrdiff_t i, window w) {
  const vec x = load_run(l->x, i, l->rows);
  const double lambda = l->k->lambda;
  vec top[2] = {splat(-INFINITY), splat(-INFINITY)}, sum[2] = {{0}};
  for (int j = w.lo; j < w.hi; j += 2) {
    const int next = j + 1 < w.hi ? j + 1 : j;
    const vec one = x - l->y[j];
    const vec other = x - l->y[next];
    top[0] = v_max(top[0], l->f[j] - lambda * one * one);
    top[1] = v_max(top[1], l->f[next] - lambda * other * other);
  }
  const vec highest = v_max(top[0], top[1]);
  for (int j = w.lo; j < w.hi; j += U) {
    vec e[U], power[U];
    EACH(u) {
      const int at = j + u < w.hi ? j + u : j;
      const vec d = x - l->y[at];
      e[u] = ((j + u < w.hi ? l->f[at] : -INFINITY) - lambda * d * d) - highest;
    }
    powers_of_e(l->k, e, power);
    EACH(u) sum[u % 2] += e[u] * power[u];
  }
  const ptrdiff_t padded = (l->rows + 7) / 8 * 8;
  store(l->out + i, highest);
  store(l->out + padded + i, sum[0] + sum[1]);
}

// sum_between takes the rows from first to end − 1, whose sources all lie in the window. Rows go in eights.
TARGET static void sum_between(const grid_line *l, ptrdiff_t first, ptrdiff_t end, window w) {
  if (end - first <= 8) {
    for (ptrdiff_t i = first; i < end; i += W) sum_window(l, i, w);
    return;
  }
  const ptrdiff_t middle = first + (end - first + 7) / 16 * 8;
  const window there = narrow(l, middle, w);
  sum_between(l, first, middle, (window){w.lo, there.hi});
  sum_between(l, middle, end, (window){there.lo, w.hi});
}

// line needs a finite f, and room for twice the rows, rounded up to eights.
TARGET static void line(LINE_ARGS) {
  const grid_line l = {k, y, f, x, count, rows, cut, out};
  const window all = {0, (int)count};
  sum_between(&l, 0, rows, (window){narrow(&l, 0, all).lo, narrow(&l, rows - 1, all).hi});
}
