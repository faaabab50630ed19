// Products of a tile with several vectors, in double precision.

// add_rows adds the first n of a product's rows to out.
INLINE void add_rows(vec *out, vec sum[ROWS][ACROSS], int n) {
  EACH(m, ROWS) if (m < n) EACH(v, ACROSS) out[m * ACROSS + v] += sum[m][v];
}

// batch is sums for several vectors, stride apart, into a panel of out each. It reads vectors up to a multiple of ROWS.
TARGET static void batch(strip s, radial k, const double *w, ptrdiff_t stride, int vectors, double *out) {
  tile t;
  for (ptrdiff_t lo = s.lo; lo < s.hi; lo += BLOCK) {
    squares(&t, &s, lo);
    apply(&t, &k);
    for (int first = 0; first < vectors; first += ROWS) {
      CLEARED(sum);
      product(sum, t.at[0], w + first * stride + lo, 1, stride, BLOCK, 0, NULL);
      add_rows((vec *)out + first * ACROSS, sum, vectors - first);
    }
  }
}

// add_moments adds Σ term·(x − y) to out, a panel for each axis. That is x·Σ term less a
// product with the sources, but for near pairs, where the two would cancel.
TARGET static void add_moments(vec *out, tile *t, const strip *s, ptrdiff_t lo) {
  const int dim = s->x.dim;
  vec total[ACROSS] = {{0}}, d[ACROSS];
  for (int j = 0; j < BLOCK; j++) {
    for (int a = 0; t->near[j] && a < dim; a++) {
      differences(d, s, a, lo + j);
      EACH(v, ACROSS) out[a * ACROSS + v] += t->at[j][v] * d[v];
    }
    EACH(v, ACROSS) total[v] += t->at[j][v] = t->near[j] ? (vec){0} : -t->at[j][v];
  }
  const vec *x = (const vec *)panel_of(&s->x, s->first);
  for (int a = 0; a < dim; a += ROWS) { // the axes past the last are the next panel's, or padding
    CLEARED(sum);
    for (int j = 0; j < BLOCK; j += LANES) product(sum, t->at[j], panel_of(&s->y, lo + j) + a * LANES, 1, LANES, LANES, 0, NULL);
    EACH(m, ROWS) EACH(v, ACROSS) sum[m][v] -= total[v] * x[(a + m) * ACROSS + v];
    add_rows(out + a * ACROSS, sum, dim - a);
  }
}

// slopes adds Σ K·w·(x − y) to out, a panel for each axis.
TARGET static void slopes(strip s, radial k, const double *w, double *out) {
  tile t;
  for (ptrdiff_t lo = s.lo; lo < s.hi; lo += BLOCK) {
    squares(&t, &s, lo);
    apply(&t, &k);
    for (int j = 0; j < BLOCK; j++) EACH(v, ACROSS) t.at[j][v] = lo + j < s.y.n ? t.at[j][v] * w[lo + j] : (vec){0};
    add_moments((vec *)out, &t, &s, lo);
  }
}
