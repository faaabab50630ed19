// Sums in the log domain, in double precision.

// A term counts as at least 2^FLOOR of its tile's largest, which single precision can still hold.
enum { FLOOR = -125 };

typedef float narrow __attribute__((vector_size(BYTES / 2), aligned(sizeof(float))));

// binary_log replaces each x by log₂ x, or by about −1023 for anything below the normal numbers.
// Six terms are good to 3e-11, and eleven to the last bit.
INLINE void binary_log(vec x[STEP], int terms) {
  vec whole[STEP], s[STEP], series[STEP];
  EACH(u, STEP) {
    const ubits biased = ((ubits)x[u] + ((ubits)splat(1) - (ubits)splat(M_SQRT1_2))) >> FRACTION;
    const vec m = (vec)((ubits)x[u] - ((biased - 1023) << FRACTION)); // in [√½, √2)
    whole[u] = (vec)(biased + (ubits)splat(ROUND - 1023)) - ROUND;
    s[u] = (m - 1) / (m + 1), series[u] = (vec){0};
  }
  EACH(k, terms) EACH(u, STEP) series[u] = series[u] * (s[u] * s[u]) + 2 * M_LOG2E / (2 * (terms - k) - 1); // of 2·atanh(s)
  EACH(u, STEP) x[u] = whole[u] + s[u] * series[u];
}

// to_costs replaces each d² by dʳ.
TARGET static void to_costs(tile *t, double r) {
  for (vec *at = t->at[0]; r != 2 && at < t->at[0] + BLOCK * ACROSS; at += STEP) {
    vec c[STEP];
    EACH(u, STEP) c[u] = r == 1 ? v_sqrt(at[u]) : at[u];
    if (r != 1) {
      binary_log(c, 11);
      EACH(u, STEP) c[u] = v_min(r / 2 * c[u], splat(1023));
      power_of_two(c, FULL_DEGREE, -1020);
      EACH(u, STEP) c[u] = keep(at[u] > 0, c[u]);
    }
    EACH(u, STEP) at[u] = c[u];
  }
}

// to_terms replaces costs by terms over each target's largest. It sets top to that one's logarithm, and sum to their sum.
INLINE void to_terms(tile *t, const gibbs *k, const double *f, vec top[ACROSS], vec sum[ACROSS], float *kept) {
  const double lambda = k->lambda;
  vec most[STEP];
  EACH(u, STEP) most[u] = splat(-DBL_MAX);
  for (int j = 0; j < BLOCK; j += 2) {
    EACH(u, STEP) {
      vec *at = &t->at[j + u / ACROSS][u % ACROSS];
      *at = f[j + u / ACROSS] - lambda * *at;
      most[u] = v_max(most[u], *at);
    }
  }
  EACH(v, ACROSS) top[v] = v_max(most[v], most[ACROSS + v]), sum[v] = (vec){0};
  for (int j = 0; j < BLOCK; j += 2) {
    vec e[STEP];
    EACH(u, STEP) e[u] = (t->at[j + u / ACROSS][u % ACROSS] - top[u % ACROSS]) * M_LOG2E;
    power_of_two(e, k->degree, FLOOR);
    EACH(u, STEP) t->at[j + u / ACROSS][u % ACROSS] = e[u];
    EACH(v, ACROSS) sum[v] += e[v] + e[ACROSS + v];
    if (kept) EACH(u, STEP) ((narrow *)kept)[j * ACROSS + u] = __builtin_convertvector(e[u], narrow);
  }
}

// add_means adds Σ term·cost to the first panel of out, and with gradients Σ term·∇cost to the others.
TARGET static void add_means(vec *out, tile *t, const tile *d2, const tile *cost, const strip *s, ptrdiff_t lo, double r, const vec scale[ACROSS], int gradients) {
  for (int j = 0; j < BLOCK; j++) {
    EACH(v, ACROSS) {
      // A far source's cost could outweigh the floor under its term.
      const vec term = keep(t->at[j][v] > ldexp(2, FLOOR), t->at[j][v] * scale[v]), moved = keep(term > 0, term * cost->at[j][v]);
      out[v] += moved;
      // ∇cost = r·d^(r−2)·(x − y); coincident points add nothing.
      t->at[j][v] = r == 2 ? 2 * term : keep(d2->at[j][v] > 0, r * moved / d2->at[j][v]);
    }
  }
  if (gradients) add_moments(out + ACROSS, t, s, lo);
}

// log_sums adds to a state of 2 + means panels: the largest exponent so far, and relative to it
// the sums of the terms, of term·cost and of term·∇cost. Unless they are null, terms and tops get each tile's.
TARGET static void log_sums(strip s, const gibbs *k, const double *f, double *state, int means, float *terms, double *tops) {
  vec *top = (vec *)state, *totals = top + ACROSS;
  tile t, d2, cost;
  for (ptrdiff_t lo = s.lo; lo < s.hi; lo += BLOCK) {
    squares(&t, &s, lo);
    if (means) d2 = t;
    to_costs(&t, k->r);
    if (means) cost = t;
    vec here[ACROSS], sum[ACROSS], scales[STEP]; // of the old sums, then of this tile's
    to_terms(&t, k, f + lo, here, sum, terms ? terms + lo * LANES : NULL);
    EACH(v, ACROSS) {
      const vec both = v_max(top[v], here[v]);
      scales[v] = (top[v] - both) * M_LOG2E, scales[ACROSS + v] = (here[v] - both) * M_LOG2E, top[v] = both;
      if (tops) ((vec *)tops)[lo / BLOCK * ACROSS + v] = here[v];
    }
    power_of_two(scales, FULL_DEGREE, LEAST);
    EACH(u, STEP) scales[u] = keep(scales[u] > ldexp(2, LEAST), scales[u]);
    for (int q = 0; q <= means; q++) EACH(v, ACROSS) totals[q * ACROSS + v] *= scales[v];
    EACH(v, ACROSS) totals[v] += sum[v] * scales[ACROSS + v];
    if (means) add_means(totals + ACROSS, &t, &d2, &cost, &s, lo, k->r, scales + ACROSS, means > 1);
  }
}

// list writes the pairs whose exponent reaches their target's floor, and returns how many there are.
TARGET static int list(strip s, const gibbs *k, const double *f, const double *floors, entry *out) {
  tile t;
  int n = 0;
  for (ptrdiff_t lo = s.lo; lo < s.hi; lo += BLOCK) {
    squares(&t, &s, lo);
    to_costs(&t, k->r);
    for (int j = 0; j < BLOCK; j++) {
      EACH(v, ACROSS) {
        const vec excess = (f[lo + j] - k->lambda * t.at[j][v]) - ((const vec *)floors)[v];
        if (!v_any_less(splat(-DBL_MIN), excess)) continue;
        for (int i = 0; i < W; i++) {
          out[n] = (entry){v * W + i, (int32_t)(lo + j), (float)excess[i]};
          n += excess[i] >= 0;
        }
      }
    }
  }
  return n;
}
