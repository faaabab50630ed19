// Products with the terms of a log-sum that were kept in single precision.

// thin multiplies each tile's terms by its run of scales, and zeroes those below least.
// It moves the sources that keep any to the front, and returns how many those are.
TARGET static ptrdiff_t thin(terms t, const double *scales, double least) {
  ptrdiff_t n = 0;
  for (ptrdiff_t j = 0; j < t.n; j++) {
    vec most = {0};
    EACH(v, ACROSS) {
      const vec term = widen(t.values + j * LANES + v * W) * ((const vec *)scales)[j / BLOCK * ACROSS + v];
      ((narrow *)t.values)[n * ACROSS + v] = __builtin_convertvector(keep(term > least, term), narrow);
      most = v_max(most, term);
    }
    t.sources[n] = (int32_t)j;
    n += v_any_less(splat(least), most) != 0;
  }
  return n;
}

// fetch asks for two runs a little ahead of run k, and for part of the next panel's, which mostly follow.
// Rows fetch one half of those and columns the other, so that memory is never idle.
// With AVX-512 it leaves the next panel alone: on a Xeon, fetching that made a solve an eighth slower.
INLINE void fetch(const terms *t, ptrdiff_t k, int half) {
  enum { AHEAD = 256, LINE = 16 };
  EACH(line, (2 * LANES + LINE - 1) / LINE) __builtin_prefetch(t->values + k * LANES + AHEAD + line * LINE);
  if (W == 8) return;
  EACH(line, (LANES + LINE - 1) / LINE) __builtin_prefetch(t->values + ((2 + half) * t->n + k) * (LANES / 2) + line * LINE, 0, 1);
}

// term_rows sets out to each target's Σ term·v.
TARGET static void term_rows(terms t, const double *v, double *out) {
  vec sum[2][ACROSS] = {{{0}}};
  ptrdiff_t k = 0;
  for (; k + 1 < t.n; k += 2) {
    fetch(&t, k, 0);
    EACH(h, 2) EACH(u, ACROSS) sum[h][u] += v[t.sources[k + h]] * widen(t.values + (k + h) * LANES + u * W);
  }
  if (k < t.n) EACH(u, ACROSS) sum[0][u] += v[t.sources[k]] * widen(t.values + k * LANES + u * W);
  EACH(u, ACROSS) ((vec *)out)[u] = sum[0][u] + sum[1][u];
}

// term_columns adds each source's Σ u·term to out, in two parts.
TARGET static void term_columns(terms t, const double *u, double *out) {
  typedef double two __attribute__((vector_size(2 * sizeof(double)), aligned(sizeof(double))));
  vec weight[ACROSS];
  EACH(v, ACROSS) weight[v] = ((const vec *)u)[v];
  for (ptrdiff_t k = 0; k < t.n; k++) {
    if (k % 2 == 0) fetch(&t, k, 1);
    vec sum = weight[0] * widen(t.values + k * LANES);
    EACH(v, ACROSS - 1) sum += weight[v + 1] * widen(t.values + k * LANES + (v + 1) * W);
    two parts = ((two *)out)[t.sources[k]];
    EACH(i, W / 2) parts += (two){sum[2 * i], sum[2 * i + 1]};
    ((two *)out)[t.sources[k]] = parts;
  }
}

// term_logs sets out to each target's Σ term·v·(f − log term).
TARGET static void term_logs(terms t, const double *v, const double *f, double *out) {
  vec sum[ACROSS] = {{0}};
  for (ptrdiff_t k = 0; k < t.n; k += 2) {
    const ptrdiff_t runs[2] = {k, k + 1 < t.n ? k + 1 : k};
    const double factors[2] = {v[t.sources[k]], k + 1 < t.n ? v[t.sources[k + 1]] : 0};
    vec logs[STEP];
    EACH(u, STEP) logs[u] = widen(t.values + runs[u / ACROSS] * LANES + u % ACROSS * W);
    binary_log(logs, 6);
    EACH(h, 2) EACH(u, ACROSS) {
      sum[u] += factors[h] * widen(t.values + runs[h] * LANES + u * W) * (f[t.sources[runs[h]]] - M_LN2 * logs[h * ACROSS + u]);
    }
  }
  memcpy(out, sum, sizeof sum);
}

// term_list writes the pairs whose u·term·v exceeds 1, with the logarithm of that, and returns how many there are.
TARGET static int term_list(terms t, const double *v, const double *u, entry *out) {
  int n = 0;
  for (ptrdiff_t k = 0; k < t.n; k++) {
    EACH(a, ACROSS) {
      const vec ratio = ((const vec *)u)[a] * widen(t.values + k * LANES + a * W) * v[t.sources[k]];
      if (!v_any_less(splat(1), ratio)) continue;
      for (int i = 0; i < W; i++) {
        out[n] = (entry){a * W + i, t.sources[k], (float)ratio[i]};
        n += ratio[i] > 1;
      }
    }
  }
  for (int k = 0; k < n; k++) out[k].excess = logf(out[k].excess);
  return n;
}
