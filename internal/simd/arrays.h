// Functions of whole arrays.

INLINE void load_step(vec v[U], const double *src, size_t left, double fill) {
  if (left >= STEP) {
    EACH(u) v[u] = load(src + u * W);
    return;
  }
  double part[STEP];
  for (size_t i = 0; i < STEP; i++) part[i] = i < left ? src[i] : fill;
  EACH(u) v[u] = load(part + u * W);
}

INLINE void store_step(double *dst, const vec v[U], size_t left) {
  double part[STEP], *to = left >= STEP ? dst : part;
  EACH(u) store(to + u * W, v[u]);
  if (left < STEP) memcpy(dst, part, left * sizeof(double));
}

TARGET static double array_exp(double *dst, const double *src, size_t n, double a, double b, int minus_one) {
  vec sum = {0};
  double tail = 0;
  for (size_t i = 0; i < n; i += STEP) {
    vec x[U], e[U];
    load_step(x, src + i, n - i, 0);
    EACH(u) e[u] = x[u] = a * x[u] + b;
    v_exp(e);
    EACH(u) e[u] = choose(x[u] > 709, splat(INFINITY), e[u]);
    if (minus_one) {
      vec series[U];
      EACH(u) series[u] = x[u];
      horner(series, taylor + 1, FULL_DEGREE - 1);
      EACH(u) e[u] = choose(x[u] * x[u] < 0.12, x[u] * series[u], e[u] - 1);
    }
    store_step(dst + i, e, n - i);
    if (n - i >= STEP) {
      EACH(u) sum += e[u];
    } else {
      for (size_t j = i; j < n; j++) tail += dst[j];
    }
  }
  return total(sum) + tail;
}

TARGET static void array_log(double *dst, const double *src, size_t n) {
  for (size_t i = 0; i < n; i += STEP) {
    vec x[U];
    load_step(x, src + i, n - i, 1);
    v_log(x);
    store_step(dst + i, x, n - i);
  }
}

TARGET static double array_max(const double *src, size_t n) {
  vec top = splat(-INFINITY);
  for (size_t i = 0; i < n; i += STEP) {
    vec x[U];
    load_step(x, src + i, n - i, -INFINITY);
    EACH(u) top = v_max(top, x[u]);
  }
  return largest(top);
}

// product sets dst = table·src, where src and dst have PANEL columns.
TARGET static void product(double *dst, const double *table, const double *src, size_t rows, size_t cols) {
  enum { ACROSS = PANEL / W, DOWN = 8 / ACROSS }; // eight sums in flight
  for (size_t i = 0; i < rows; i += DOWN) {
    vec sum[8] = {{0}};
    const double *row[DOWN];
    for (size_t r = 0; r < DOWN; r++) row[r] = table + (i + r < rows ? i + r : i) * cols;
    for (size_t j = 0; j < cols; j++) {
      _Pragma("GCC unroll 8") for (int k = 0; k < 8; k++) {
        sum[k] += row[k / ACROSS][j] * load(src + j * PANEL + k % ACROSS * W);
      }
    }
    _Pragma("GCC unroll 8") for (size_t k = 0; k < 8; k++) {
      if (i + k / ACROSS < rows) store(dst + i * PANEL + k * W, sum[k]);
    }
  }
}
