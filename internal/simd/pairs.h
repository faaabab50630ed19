// Sums over pairs of points. Sources are gathered into a tile that fits the
// first cache, and each row then runs through the tile.

// Rows are taken in groups when sources out of a group's reach can be dropped.
enum { GROUP = 12 };

typedef struct {
  const shape *s;
  const double *y, *w;
  const span *next, *end;
  ptrdiff_t done;       // sources already taken from *next
  double lo[3], hi[3];  // the box of the rows
  double reach2, scale; // scale multiplies the weights
  double empty;         // the weight of a lane without a source
  double *coords, *weights, *terms, *costs; // the tile
} feed;

INLINE feed new_feed(const shape *s, const double *y, const double *w, const span *spans, double *scratch) {
  double *tile = (double *)(((uintptr_t)scratch + 63) & ~(uintptr_t)63);
  return (feed){.s = s, .y = y, .w = w, .next = spans, .end = spans + s->spans, .reach2 = INFINITY, .scale = 1,
                .weights = tile, .terms = tile + TILE, .costs = tile + 2 * TILE, .coords = tile + 3 * TILE};
}

// gather_dim fills the tile and returns its length, a multiple of STEP.
INLINE int gather_dim(feed *f, int dim) {
  const ptrdiff_t stride = f->s->y_stride;
  const int filter = f->reach2 < INFINITY;
  int n = 0;
  while (f->next < f->end && n < TILE) {
    const span run = *f->next;
    const double times = f->scale * run.times;
    ptrdiff_t j = run.lo + f->done;
    for (; j < run.hi && n < TILE; j += W) {
      vec gap2 = {0};
      _Pragma("GCC unroll 3") for (int a = 0; a < dim; a++) {
        const double *at = f->y + a * stride + j;
        vec c = load_some(at, run.hi - j, *at);
        store(f->coords + a * TILE + n, c);
        if (filter && a < 3) {
          vec gap = v_max(v_max(f->lo[a] - c, c - f->hi[a]), (vec){0});
          gap2 += gap * gap;
        }
      }
      store(f->weights + n, load_some(f->w + j, run.hi - j, f->empty) * times);
      n += v_any_less(gap2, splat(f->reach2)) ? W : 0;
    }
    f->done = j < run.hi ? j - run.lo : 0;
    if (j >= run.hi) f->next++;
  }
  for (; n % STEP; n += W) {
    for (int a = 0; a < dim; a++) store(f->coords + a * TILE + n, splat(f->coords[a * TILE]));
    store(f->weights + n, splat(f->empty));
  }
  return n;
}

TARGET static int gather(feed *f) {
  switch (f->s->dim) {
  case 2: return gather_dim(f, 2);
  case 3: return gather_dim(f, 3);
  default: return gather_dim(f, f->s->dim);
  }
}

// distances adds the squared distances from the point x to one step of the tile.
INLINE void distances(vec d2[U], const shape *s, const double *x, const double *coords) {
  for (int a = 0; a < s->dim; a++) {
    vec c = splat(x[a * s->x_stride]);
    EACH(u) {
      vec d = c - load(coords + a * TILE + u * W);
      d2[u] += d * d;
    }
  }
}

// add_moments adds Σ terms·(x − y) to out, axis by axis.
INLINE void add_moments(double *out, const feed *f, const double *x, int n) {
  for (int a = 0; a < f->s->dim; a++) {
    vec sum = {0};
    for (int j = 0; j < n; j += W) sum += load(f->terms + j) * (x[a * f->s->x_stride] - load(f->coords + a * TILE + j));
    out[a] += total(sum);
  }
}

// A term is factor·polynomial(argument), a long chain of dependent operations.
// Preparing one step ahead of the polynomial lets the two overlap.
typedef struct {
  vec argument[U], factor[U];
} prepared;

INLINE void prepare(prepared *p, const radial *k, const feed *f, const double *x, int j, int base, int power) {
  vec rho2[U];
  EACH(u) rho2[u] = splat(k->shift);
  distances(rho2, f->s, x, f->coords + j);
  EACH(u) {
    vec rho = base != BASE_GAUSS || power != 0 ? v_sqrt(rho2[u]) : rho2[u];
    vec factor = load(f->weights + j + u * W);
    vec t = rho;
    if (base == BASE_POLY) { // it holds on [−1, 1], and the function is zero beyond
      t = k->rate * rho - k->offset;
      bits inside = t < 1;
      factor = keep(inside, factor);
      t = keep(inside, t);
    } else if (base != BASE_ONE) {
      t = -M_LOG2E * k->rate * (base == BASE_GAUSS ? rho2[u] : rho);
      factor *= reduce(&t);
    }
    if (power == 1) factor *= rho;
    if (power < 0) factor = keep(rho2[u] > 0, factor / (power == -1 ? rho : rho * rho2[u]));
    p->argument[u] = t;
    p->factor[u] = factor;
  }
}

INLINE double row_sum(const radial *k, const feed *f, const double *x, int n, int base, int power, int save) {
  vec sum[2] = {{0}};
  prepared steps[2];
  prepare(steps, k, f, x, 0, base, power);
  for (int j = 0, now = 0; j < n; j += STEP, now ^= 1) {
    if (j + STEP < n) prepare(steps + (now ^ 1), k, f, x, j + STEP, base, power);
    vec v[U];
    EACH(u) v[u] = base == BASE_ONE ? splat(1) : steps[now].argument[u];
    if (base != BASE_ONE) horner(v, base == BASE_POLY ? k->coef : taylor2, k->degree);
    if (save) {
      EACH(u) store(f->terms + j + u * W, v[u] * steps[now].factor[u]);
    } else {
      EACH(u) sum[u % 2] += v[u] * steps[now].factor[u];
    }
  }
  return total(sum[0] + sum[1]);
}

// table_sum is row_sum for a table.
INLINE double table_sum(const double *table, const feed *f, const double *x, int n, int save) {
  vec sum[2] = {{0}};
  for (int j = 0; j < n; j += STEP) {
    vec v[U];
    EACH(u) v[u] = (vec){0};
    distances(v, f->s, x, f->coords + j);
    v_table(table, v, U);
    if (save) {
      EACH(u) store(f->terms + j + u * W, v[u] * load(f->weights + j + u * W));
    } else {
      EACH(u) sum[u % 2] += v[u] * load(f->weights + j + u * W);
    }
  }
  return total(sum[0] + sum[1]);
}

// row gives the common functions a loop of their own, free of branches.
INLINE double row(const radial *k, const feed *f, const double *x, int n) {
  if (k->base == BASE_POLY && k->power == 0) return row_sum(k, f, x, n, BASE_POLY, 0, 0);
  if (k->base == BASE_GAUSS && k->power == 0) return row_sum(k, f, x, n, BASE_GAUSS, 0, 0);
  if (k->base == BASE_EXP && k->power == 0) return row_sum(k, f, x, n, BASE_EXP, 0, 0);
  if (k->base == BASE_ONE && k->power == 1) return row_sum(k, f, x, n, BASE_ONE, 1, 0);
  if (k->base == BASE_ONE && k->power == -1) return row_sum(k, f, x, n, BASE_ONE, -1, 0);
  if (k->base == BASE_TABLE) return table_sum(k->table, f, x, n, 0);
  return row_sum(k, f, x, n, k->base, k->power, 0);
}

TARGET static void pairs(const radial *k, PAIR_ARGS) {
  const int width = moments ? s->dim : 1;
  const int together = k->reach2 < INFINITY ? GROUP : s->rows;
  memset(out, 0, sizeof(double) * (size_t)(s->rows * width));
  for (int first = 0; first < s->rows; first += together) {
    const int last = first + together < s->rows ? first + together : s->rows;
    feed f = new_feed(s, y, w, spans, scratch);
    f.reach2 = k->reach2;
    for (int a = 0; a < s->dim && a < 3; a++) {
      f.lo[a] = INFINITY;
      f.hi[a] = -INFINITY;
      for (int i = first; i < last; i++) {
        double c = x[a * s->x_stride + rows[i]];
        f.lo[a] = c < f.lo[a] ? c : f.lo[a];
        f.hi[a] = c > f.hi[a] ? c : f.hi[a];
      }
    }
    for (int n; (n = gather(&f)) > 0;) {
      for (int i = first; i < last; i++) {
        if (moments) {
          if (k->base == BASE_TABLE) table_sum(k->table, &f, x + rows[i], n, 1);
          else row_sum(k, &f, x + rows[i], n, k->base, k->power, 1);
          add_moments(out + i * width, &f, x + rows[i], n);
        } else {
          out[i] += row(k, &f, x + rows[i], n);
        }
      }
    }
  }
  for (int i = 0; i < s->rows * width; i++) out[i] *= k->scale;
}
