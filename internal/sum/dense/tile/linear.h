// Sums of a radial kernel.

INLINE void apply_as(tile *t, const radial *k, int base, int power) {
  const real shift = (real)k->shift, rate = (real)-k->rate;
  for (vec *at = t->at[0]; at < t->at[0] + BLOCK * ACROSS; at += STEP) {
    vec rho2[STEP], rho[STEP], value[STEP];
    EACH(u, STEP) {
      rho2[u] = base == PLAIN ? at[u] + shift : at[u];
      rho[u] = base == GAUSS ? rho2[u] : v_sqrt(rho2[u]);
      value[u] = base == PLAIN ? splat(1) : rate * rho[u];
    }
    if (base != PLAIN) power_of_two(value, FULL_DEGREE, LEAST);
    EACH(u, STEP) {
      if (power == 1) value[u] *= rho[u];
      if (power < 0) value[u] = keep(rho2[u] > 0, value[u] / (power == -1 ? rho[u] : rho[u] * rho2[u]));
      at[u] = value[u];
    }
  }
}

// apply replaces the squared distances by the kernel's values. The commonest have a loop free of branches.
TARGET static void apply(tile *t, const radial *k) {
#if !SINGLE
  if (k->base == TABLE) {
    for (vec *at = t->at[0]; at < t->at[0] + BLOCK * ACROSS; at += STEP) v_table(k->table, at, STEP);
    return;
  }
#endif
  if (k->base == GAUSS) apply_as(t, k, GAUSS, 0);
  else if (k->base == DECAY && k->power == 0) apply_as(t, k, DECAY, 0);
  else if (k->base == PLAIN && k->power == 1) apply_as(t, k, PLAIN, 1);
  else if (k->base == PLAIN && k->power == -1) apply_as(t, k, PLAIN, -1);
  else apply_as(t, k, k->base, k->power);
}

// add_sums adds a tile's Σ K·w to each target's lane of out, in double precision.
INLINE void add_sums(const tile *t, const double *w, double *out) {
  enum { CHAINS = STEP / WIDES };
  wide sum[CHAINS][WIDES];
  EACH(c, CHAINS) EACH(v, WIDES) sum[c][v] = (wide){0};
  for (int j = 0; j < BLOCK; j += CHAINS) EACH(c, CHAINS) EACH(v, WIDES) sum[c][v] += w[j + c] * as_wide(t->at[j + c], v);
  EACH(c, CHAINS) EACH(v, WIDES) ((wide *)out)[v] += sum[c][v];
}

// sums is add_sums for a strip.
TARGET static void sums(strip s, radial k, const double *w, double *out) {
  tile t;
  for (ptrdiff_t lo = s.lo; lo < s.hi; lo += BLOCK) {
    squares(&t, &s, lo);
    apply(&t, &k);
    add_sums(&t, w + lo, out);
  }
}
