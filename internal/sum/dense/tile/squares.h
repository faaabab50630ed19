// Squared distances, as ‖x‖² + ‖y‖² − 2x·y wherever that does not cancel.

// Axes are taken so many at a time, so that two panels of AVX2 fit a first cache of 32 kB.
enum { DEPTH = 128 };

typedef struct {
  vec at[BLOCK][ACROSS] ALIGNED;
  char near[BLOCK]; // the sources that are near some target
} tile;

INLINE const real *panel_of(const cloud *c, ptrdiff_t i) { return (const real *)c->panels + (i - i % LANES) * c->dim + i % LANES; }

// pack fills in the panels of the points lo to hi − 1. Those past the last stay zero.
TARGET static void pack(cloud c, const double *centre, ptrdiff_t lo, ptrdiff_t hi) {
  for (ptrdiff_t first = lo; first < hi; first += LANES) {
    const int n = hi - first < LANES ? (int)(hi - first) : LANES;
    real *to = (real *)panel_of(&c, first);
    double norms[LANES] = {0};
    for (int a = 0; a < c.dim; a++, to += LANES) {
      const double *from = c.given + a * c.n + first;
      for (int i = 0; i < n; i++) to[i] = (real)((from[i] - centre[a]) * c.unit);
      for (int i = 0; i < LANES; i++) norms[i] += (double)to[i] * to[i];
    }
    for (int i = 0; i < n; i++) ((real *)c.norms)[first + i] = (real)norms[i];
  }
}

// differences sets d to the targets less source j on one axis, from the coordinates as given.
INLINE void differences(wide d[WIDES], const strip *s, int axis, ptrdiff_t j) {
  const double *x = s->x.given + axis * s->x.n + s->first, y = s->y.given[axis * s->y.n + j];
  const ptrdiff_t n = s->x.n - s->first;
  double last[LANES];
  if (n < LANES) {
    for (int i = 0; i < LANES; i++) last[i] = x[i < n ? i : 0];
    x = last;
  }
  EACH(v, WIDES) d[v] = ((const wide *)x)[v] - y;
}

// redo takes those distances to source j again that are below their limit, and reports whether any is.
TARGET static int redo(vec d2[ACROSS], const vec limit[ACROSS], const strip *s, ptrdiff_t j) {
  // The commonest near pair is a point with itself.
  const int self = s->x.given == s->y.given && j >= s->first && j < s->first + LANES;
  int any = 0;
  if (self) ((real *)d2)[j - s->first] = INFINITY;
  EACH(v, ACROSS) any |= v_any_less(d2[v], limit[v]);
  if (self) ((real *)d2)[j - s->first] = 0;
  if (!any || j >= s->y.n) return self && j < s->y.n;
  wide sum[WIDES], d[WIDES];
  EACH(v, WIDES) sum[v] = (wide){0};
  for (int a = 0; a < s->x.dim; a++) {
    differences(d, s, a, j);
    EACH(v, WIDES) sum[v] += d[v] * d[v];
  }
  vec again[ACROSS];
  for (int i = 0; i < LANES; i++) ((real *)again)[i] = (real)(((double *)sum)[i] * s->x.unit * s->x.unit);
  EACH(v, ACROSS) d2[v] = choose(d2[v] < limit[v], again[v], d2[v]);
  return 1;
}

// squares fills the tile for the block of sources from lo on.
TARGET static void squares(tile *t, const strip *s, ptrdiff_t lo) {
  const int dim = s->x.dim;
  const vec *x = (const vec *)panel_of(&s->x, s->first), *x_norms = (const vec *)((const real *)s->x.norms + s->first);
  const real *y_norms = (const real *)s->y.norms + lo;
  vec limit[ACROSS];
  EACH(v, ACROSS) limit[v] = (real)(2 * s->share) * x_norms[v] - (real)s->soft;
  const real *ahead = panel_of(&s->y, lo + BLOCK < s->y.n ? lo + BLOCK : 0); // the next block, which the CPU would fetch too late
  memset(t->near, 0, BLOCK);
  for (int axis = 0; axis < dim; axis += DEPTH) {
    const int last = dim - axis <= DEPTH, depth = last ? dim - axis : DEPTH;
    for (int j = 0; j < BLOCK; j += ROWS, ahead += depth * ROWS) {
      CLEARED(dot);
      product(dot, x + axis * ACROSS, panel_of(&s->y, lo + j) + axis * LANES, LANES, 1, depth, 1, ahead);
      if (axis > 0) EACH(m, ROWS) EACH(v, ACROSS) dot[m][v] += t->at[j + m][v];
      if (!last) {
        EACH(m, ROWS) EACH(v, ACROSS) t->at[j + m][v] = dot[m][v];
        continue;
      }
      int any = 0;
      EACH(v, ACROSS) {
        vec least = limit[v];
        EACH(m, ROWS) {
          const vec d2 = (x_norms[v] + y_norms[j + m]) - 2 * dot[m][v];
          t->at[j + m][v] = d2, least = v_min(least, d2);
        }
        any |= v_any_less(least, limit[v]);
      }
      for (int m = j; any && m < j + ROWS; m++) t->near[m] = (char)redo(t->at[m], limit, s, lo + m);
    }
  }
}
