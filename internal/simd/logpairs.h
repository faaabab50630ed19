// Log-sum-exp over pairs of points. A row's state is its largest exponent so
// far, in base 2, then the sums relative to it: of the terms, and with moments also of
// term·cost and term·∇cost.

// to_cost replaces each d² by d^r.
INLINE void to_cost(vec v[U], double r) {
  if (r == 1) {
    EACH(u) v[u] = v_sqrt(v[u]);
  } else if (r != 2) {
    v_log(v);
    EACH(u) v[u] = -v_max(-r / 2 * v[u], splat(-709));
    v_exp(v);
  }
}

// exponents stores each term's exponent in the tile, and returns the largest.
INLINE double exponents(const gibbs *k, const feed *f, const double *x, int n, double r, int moments) {
  const double lambda = M_LOG2E * k->lambda;
  vec top[2] = {splat(-INFINITY), splat(-INFINITY)};
  for (int j = 0; j < n; j += STEP) {
    vec c[U];
    EACH(u) c[u] = (vec){0};
    distances(c, f->s, x, f->coords + j);
    to_cost(c, r);
    EACH(u) {
      vec e = load(f->weights + j + u * W) - lambda * c[u];
      store(f->terms + j + u * W, e);
      if (moments) store(f->costs + j + u * W, c[u]);
      top[u % 2] = v_max(top[u % 2], e);
    }
  }
  return largest(v_max(top[0], top[1]));
}

// sum_terms lists the vectors that matter, and then sums those alone.
INLINE double sum_terms(const gibbs *k, const feed *f, int n, double top) {
  const vec cut = splat(-k->cut);
  double *terms = f->terms;
  int kept = 0;
  for (int j = 0; j < n; j += 2 * W) {
    vec first = load(terms + j) - top;
    vec second = load(terms + j + W) - top;
    store(terms + kept, first);
    store(terms + kept + W, second);
    kept += v_any_less(cut, v_max(first, second)) ? 2 * W : 0;
  }
  for (; kept % STEP; kept += W) store(terms + kept, splat(-INFINITY));
  vec sum[2] = {{0}};
  for (int j = 0; j < kept; j += STEP) {
    vec e[U], power[U];
    EACH(u) {
      e[u] = load(terms + j + u * W);
      power[u] = reduce(&e[u]);
    }
    horner(e, taylor2, k->degree);
    EACH(u) sum[u % 2] += e[u] * power[u];
  }
  return total(sum[0] + sum[1]);
}

INLINE void sum_moments(const gibbs *k, const feed *f, const double *x, int n, double *state) {
  vec sum = {0}, cost = {0};
  for (int j = 0; j < n; j += STEP) {
    vec e[U], d2[U] = {{0}};
    bits counts[U]; // a far source's cost could outweigh the floor of v_exp2
    EACH(u) {
      e[u] = load(f->terms + j + u * W) - state[0];
      counts[u] = e[u] > -800;
    }
    v_exp2(e, k->degree);
    EACH(u) e[u] = keep(counts[u], e[u]);
    if (k->r != 2) distances(d2, f->s, x, f->coords + j);
    EACH(u) {
      vec moved = e[u] * load(f->costs + j + u * W);
      sum += e[u];
      cost += moved;
      // ∇cost = r·d^(r−2)·(x − y); coincident points add nothing.
      store(f->terms + j + u * W, k->r == 2 ? 2 * e[u] : keep(d2[u] > 0, k->r * moved / d2[u]));
    }
  }
  state[1] += total(sum);
  state[2] += total(cost);
  add_moments(state + 3, f, x, n);
}

TARGET static void log_pairs(const gibbs *k, PAIR_ARGS) {
  const int width = moments ? 3 + s->dim : 2;
  for (int i = 0; i < s->rows * width; i++) out[i] = i % width ? 0 : -INFINITY;
  feed f = new_feed(s, y, w, spans, scratch);
  f.empty = -INFINITY;
  f.scale = M_LOG2E;
  for (int n; (n = gather(&f)) > 0;) {
    for (int i = 0; i < s->rows; i++) {
      const double *at = x + rows[i];
      double *state = out + i * width;
      double top = k->r == 2 && !moments ? exponents(k, &f, at, n, 2, 0) : exponents(k, &f, at, n, k->r, moments);
      if (!(top - state[0] > -k->cut)) continue;
      if (top > state[0]) {
        double shrink = exp2(state[0] - top);
        for (int q = 1; q < width; q++) state[q] *= shrink;
        state[0] = top;
      }
      if (moments) {
        sum_moments(k, &f, at, n, state);
      } else {
        state[1] += sum_terms(k, &f, n, state[0]);
      }
    }
  }
}
