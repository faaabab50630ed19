// Interpolation between the points of a cell and its tensor Chebyshev nodes.
// Each lane is a point. Missing leading axes have the one basis function 1.

enum { BATCH = 128 / W }; // vectors whose basis values stay in the first cache
#define FOR_ORDER(k) _Pragma("GCC unroll 16") for (int k = 0; k < p; k++)

typedef vec basis[3][BATCH][MAX_ORDER + 1]; // the odd length avoids cache conflicts

// lagrange fills in the basis for n points, and returns how many vectors they take.
INLINE int lagrange(basis b, const cell *c, const double *x, int n, int p) {
  const int skipped = 3 - c->dim;
  const int vectors = (n + W - 1) / W;
  const double scale = 2 / c->side;
  for (int a = 0; a < 3; a++) {
    for (int v = 0; v < vectors; v++) {
      if (a < skipped) {
        b[a][v][0] = splat(1);
        continue;
      }
      const double corner = c->corner[a - skipped];
      vec t = (load_some(x + (a - skipped) * c->stride + v * W, n - v * W, corner) - corner) * scale - 1;
      vec before = splat(1);
      vec after = splat(1);
      vec part[MAX_ORDER];
      FOR_ORDER(k) {
        part[k] = before * c->weight[k];
        before *= t - c->node[k];
      }
      FOR_ORDER(k) {
        b[a][v][p - 1 - k] = part[p - 1 - k] * after;
        after *= t - c->node[p - 1 - k];
      }
    }
  }
  return vectors;
}

INLINE void condense_order(const cell *c, const double *x, const double *w, double *nodes, basis b, int p) {
  const int p0 = c->dim > 2 ? p : 1;
  const int p1 = c->dim > 1 ? p : 1;
  memset(nodes, 0, sizeof(double) * (size_t)(p0 * p1 * p));
  for (int first = 0; first < c->count; first += BATCH * W) {
    const int n = c->count - first < BATCH * W ? c->count - first : BATCH * W;
    const int vectors = lagrange(b, c, x + first, n, p);
    for (int v = 0; v < vectors; v++) {
      vec weight = load_some(w + first + v * W, n - v * W, 0);
      for (int i = 0; i < p0; i++) b[0][v][i] *= weight;
    }
    for (int i = 0; i < p0; i++) {
      for (int j = 0; j < p1; j++) {
        vec sum[MAX_ORDER];
        FOR_ORDER(k) sum[k] = (vec){0};
        for (int v = 0; v < vectors; v++) {
          vec outer = b[0][v][i] * b[1][v][j];
          FOR_ORDER(k) sum[k] += outer * b[2][v][k];
        }
        FOR_ORDER(k) nodes[(i * p1 + j) * p + k] += total(sum[k]);
      }
    }
  }
}

INLINE void expand_order(const cell *c, const double *x, double *out, const double *nodes, basis b, int p) {
  const int p0 = c->dim > 2 ? p : 1;
  const int p1 = c->dim > 1 ? p : 1;
  for (int first = 0; first < c->count; first += BATCH * W) {
    const int n = c->count - first < BATCH * W ? c->count - first : BATCH * W;
    const int vectors = lagrange(b, c, x + first, n, p);
    for (int v = 0; v < vectors; v++) {
      vec sum[MAX_ORDER], value = {0};
      FOR_ORDER(k) sum[k] = (vec){0};
      for (int i = 0; i < p0; i++) {
        for (int j = 0; j < p1; j++) {
          vec outer = b[0][v][i] * b[1][v][j];
          FOR_ORDER(k) sum[k] += outer * nodes[(i * p1 + j) * p + k];
        }
      }
      FOR_ORDER(k) value += sum[k] * b[2][v][k];
      double *to = out + first + v * W;
      if (n - v * W >= W) {
        store(to, load(to) + value);
      } else {
        for (int lane = 0; lane < n - v * W; lane++) to[lane] += value[lane];
      }
    }
  }
}

// A constant order lets the compiler keep the sums in registers.
#define BY_ORDER(CASE) \
  switch (c->order) { \
    CASE(2) CASE(3) CASE(4) CASE(5) CASE(6) CASE(7) CASE(8) CASE(9) \
    CASE(10) CASE(11) CASE(12) CASE(13) CASE(14) CASE(15) CASE(16) \
  }
#define CONDENSE(p) case p: condense_order(c, x, w, nodes, b, p); break;
#define EXPAND(p) case p: expand_order(c, x, out, nodes, b, p); break;

TARGET static void condense(const cell *c, const double *x, const double *w, double *nodes) {
  basis b;
  BY_ORDER(CONDENSE)
}

TARGET static void expand(const cell *c, const double *x, double *out, const double *nodes) {
  basis b;
  BY_ORDER(EXPAND)
}
