// Sums of Gaussians whose scales halve: 2^(−d²), 2^(−4d²), 2^(−16d²) and so on.
//
// Each is the fourth power of the one before, so one exponential serves several.

// So many share one. The last has 64 times its rounding error.
enum { SHARED_OCTAVES = 4 };

// octave_sums adds the sums of the first count Gaussians to out, which has a run of lanes for each.
TARGET static void octave_sums(strip s, int count, double *out) {
  const vec least_root = splat((real)0x1p-30); // its fourth power is not subnormal
  tile t;
  for (ptrdiff_t lo = s.lo; lo < s.hi && lo < s.y.n; lo += BLOCK) {
    squares(&t, &s, lo);
    const int sources = s.y.n - lo < BLOCK ? (int)(s.y.n - lo) : BLOCK;
    if (sources % 2) EACH(v, ACROSS) t.at[sources][v] = splat(FLT_MAX); // a step takes two sources
    real rate = -1;
    for (int first = 0; first < count; first += SHARED_OCTAVES, rate *= 1 << 2 * SHARED_OCTAVES) {
      vec sum[SHARED_OCTAVES][ACROSS];
      EACH(q, SHARED_OCTAVES) EACH(v, ACROSS) sum[q][v] = (vec){0};
      for (int j = 0; j < sources; j += 2) {
        vec value[STEP];
        EACH(u, STEP) value[u] = rate * v_max(t.at[j + u / ACROSS][u % ACROSS], splat(0));
        power_of_two(value, FULL_DEGREE, LEAST);
        EACH(q, SHARED_OCTAVES) {
          EACH(v, ACROSS) sum[q][v] += value[v] + value[ACROSS + v];
          EACH(u, STEP) {
            value[u] = v_max(value[u], least_root);
            value[u] *= value[u];
            value[u] *= value[u];
          }
        }
      }
      for (int q = 0; q < SHARED_OCTAVES && first + q < count; q++) {
        EACH(v, WIDES) ((wide *)out)[(first + q) * WIDES + v] += as_wide(sum[q], v);
      }
    }
  }
}
