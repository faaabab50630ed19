// Points on a line: projecting them there, and sums over them for many labellings at once.

// project sets out[lane·stride + i] to the product of row-major point i, less the centre, with each of a panel of axes.
// There must be room for ROWS points.
TARGET static void project(const double *points, ptrdiff_t n, int dim, const double *centre, const double *axes, double *room, double *out, ptrdiff_t stride) {
  for (ptrdiff_t first = 0; first < n; first += ROWS) {
    const int count = n - first < ROWS ? (int)(n - first) : ROWS;
    for (int m = 0; m < count; m++) {
      const double *from = points + (first + m) * dim;
      int a = 0;
      for (; a + W <= dim; a += W) *(vec *)(room + m * dim + a) = *(const vec *)(from + a) - *(const vec *)(centre + a);
      for (; a < dim; a++) room[m * dim + a] = from[a] - centre[a];
    }
    CLEARED(sum);
    product(sum, (const vec *)axes, room, 1, dim, dim, 0, NULL);
    double rows[ROWS][LANES] ALIGNED;
    EACH(m, ROWS) EACH(v, ACROSS) ((vec *)rows[m])[v] = sum[m][v];
    for (int lane = 0; lane < LANES; lane++) EACH(m, ROWS) if (m < count) out[lane * stride + first + m] = rows[m][lane];
  }
}

// So many vectors of labellings stay in registers, with a sum each.
enum { HELD = ROWS == 8 ? 8 : 4 };

// weights_of returns the weights of a point in the labellings from first on.
INLINE vec weights_of(uint64_t label, int first, double one, double zero) {
  ubits lane;
  EACH(i, W) lane[i] = (uint64_t)1 << (first + i);
  return choose((label & lane) == lane, splat(one), splat(zero));
}

// walk sets out to Σ gap·c·(c − net) for each labelling, where c is the weight before each gap between the sorted points.
TARGET static void walk(const double *at, const uint64_t *labels, ptrdiff_t n, double one, double zero, double net, double *out) {
  for (int first = 0; first < LABELLINGS; first += HELD * W) {
    vec before[HELD] = {{0}}, sum[HELD] = {{0}};
    for (ptrdiff_t i = 0; i + 1 < n; i++) {
      const double gap = at[i + 1] - at[i];
      EACH(h, HELD) {
        before[h] += weights_of(labels[i] >> first, h * W, one, zero);
        sum[h] += before[h] * (gap * before[h] - gap * net);
      }
    }
    memcpy(out + first, sum, sizeof sum);
  }
}

// bin adds w·tᵏ to out[cell][k] for each labelling, where scale·at is the cell, plus ½, plus t. The points are sorted.
TARGET static void bin(const double *at, const uint64_t *labels, ptrdiff_t n, double one, double zero, double scale, double *out) {
  for (ptrdiff_t lo = 0, hi = 0; lo < n; lo = hi) {
    const ptrdiff_t cell = (ptrdiff_t)(scale * at[lo]);
    while (hi < n && (ptrdiff_t)(scale * at[hi]) == cell) hi++;
    for (int first = 0; first < LABELLINGS; first += HELD / 2 * W) {
      vec sum[POWERS][HELD / 2] = {{{0}}};
      for (ptrdiff_t i = lo; i < hi; i++) {
        const double t = scale * at[i] - (double)cell - 0.5, powers[POWERS] = {1, t, t * t, t * t * t};
        EACH(h, HELD / 2) {
          const vec w = weights_of(labels[i] >> first, h * W, one, zero);
          EACH(k, POWERS) sum[k][h] += powers[k] * w;
        }
      }
      EACH(k, POWERS) EACH(h, HELD / 2) ((vec *)(out + (cell * POWERS + k) * LABELLINGS + first))[h] += sum[k][h];
    }
  }
}
