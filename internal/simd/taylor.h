// Taylor series of exp(−‖x − y‖) between two balls, in two or three dimensions, with the blur as the unit of length.
//
// A series of order p has a term for each monomial of degree up to p. They are stored in rows along the last axis.
// The rows are grouped by their degree d on the other axes, and within a group go by their degree b on the middle axis.

#define UNROLLED(i, n) _Pragma("GCC unroll 32") for (int i = 0; i < (n); i++)
#define EACH_ROW(d, b, dim, p) for (int d = 0; d <= (p); d++) for (int b = 0; b < rows_of(dim, d); b++)

INLINE int rows_of(int dim, int d) { return dim == 3 ? d + 1 : 1; }

// lay_out sets where each group starts, and returns the number of terms.
INLINE int lay_out(int start[], int dim, int p) {
  int terms = 0;
  for (int d = 0; d <= p; d++) {
    start[d] = terms;
    terms += rows_of(dim, d) * (p - d + 1);
  }
  return terms;
}

// monomials sets power[a][n] = uⁿ/n!, for u = scale·(x − centre) and the points from i on.
// Axis 2 is the last, and in 2-D axis 1 is 0.
INLINE void monomials(vec power[3][LONGEST_SERIES + 1], const double *x, ptrdiff_t count, const ball *c, int i,
                      double scale, int dim, int p) {
  vec u[3] = {{0}};
  AXES(a, dim) u[a == dim - 1 ? 2 : a] = scale * (load_some(x + a * count + i, c->hi - i, c->centre[a]) - c->centre[a]);
  AXES(a, 3) power[a][0] = splat(1);
  for (int n = 1; n <= p; n++) AXES(a, 3) power[a][n] = power[a][n - 1] * (u[a] * (1.0 / n));
}

// summarise fills in a cluster from its sources. Unless p is negative, it also takes their moments Σ w·(−v)ᵝ/β!.
TARGET static void summarise(SUMMARISE_ARGS) {
  const ball *in = &c->ball;
  int start[LONGEST_SERIES + 1];
  const int dim = k->dim, terms = lay_out(start, dim, p);
  vec sums[MOST_TERMS], power[3][LONGEST_SERIES + 1], mass = {0}, mean[3] = {{0}}, square = {0}, high = {0};
  memset(sums, 0, terms * sizeof(vec));
  c->top = array_max(f + in->lo, in->hi - in->lo);
  const double per_square = in->radius > 0 ? 1 / (in->radius * in->radius) : 0;
  for (int first = in->lo; first < in->hi && c->top > -INFINITY; first += STEP) {
    vec w[U];
    EACH(u) w[u] = load_some(f + first + u * W, in->hi - first - u * W, -INFINITY) - c->top;
    EACH(u) w[u] = choose(w[u] > -300, w[u], splat(-INFINITY)); // subnormal products are slow
    v_exp(w);
    for (int u = 0, j = first; u < U && j < in->hi; u++, j += W) {
      vec v2 = {0}, raised = w[u];
      AXES(a, dim) {
        const vec v = k->lambda * (load_some(y + a * count + j, in->hi - j, in->centre[a]) - in->centre[a]);
        v2 += v * v;
        mean[a] += w[u] * v;
      }
      for (int n = 0; n < norm; n += 2) raised *= v2 * per_square;
      mass += w[u];
      square += w[u] * v2;
      high += raised;
      if (p < 0) continue;
      monomials(power, y, count, in, j, -k->lambda, dim, p);
      vec *sum = sums;
      EACH_ROW(d, b, dim, p) {
        const vec lead = w[u] * power[0][d - b] * power[1][b];
        _Pragma("GCC unroll 4") for (int n = 0; n <= p - d; n++) *sum++ += lead * power[2][n];
      }
    }
  }
  c->mass = total(mass);
  const double per_mass = c->mass > 0 ? 1 / c->mass : 0;
  c->square = total(square) * per_mass;
  c->bulk = in->radius * pow(total(high) * per_mass, 1.0 / norm);
  AXES(a, 3) c->mean[a] = total(mean[a]) * per_mass;
  for (int t = 0; t < terms; t++) moments[t] = total(sums[t]);
}

// With Dᵏ = (1/r·d/dr)ᵏ, let now[k] be Dᵏ of the kernel after n derivatives along an axis,
// and before[k] that after n − 1.
// differentiate overwrites before with that after n + 1, for k < left, by the rule of McMurchie and Davidson (1978).
INLINE void differentiate(vec *before, const vec *now, vec z, int n, int left) {
  UNROLLED(k, left) before[k] = n == 0 ? z * now[k + 1] : z * now[k + 1] + (double)n * before[k + 1];
}

// last_axis sets a row to the derivatives 0 to q along the last axis.
INLINE void last_axis(vec *row, const vec *radial, vec z, int q) {
  vec pair[2][LONGEST_SERIES + 1];
  UNROLLED(k, q + 1) pair[0][k] = radial[k];
  UNROLLED(n, q + 1) {
    row[n] = pair[n % 2][0];
    differentiate(pair[1 - n % 2], pair[n % 2], z, n, q - n);
  }
}

// correlate adds Σ derivatives[m + n]·moments[n] to local[m], for m + n ≤ q, over some rows of both.
INLINE void correlate(vec *local, const vec *derivatives, const vec *moments, int rows, int stride, int q) {
  vec sum[LONGEST_SERIES + 1];
  UNROLLED(m, q + 1) sum[m] = local[m];
  for (int b = 0; b < rows; b++, derivatives += q + 1, moments += stride) {
    UNROLLED(n, q + 1) UNROLLED(m, q + 1 - n) sum[m] += derivatives[m + n] * moments[n];
  }
  UNROLLED(m, q + 1) local[m] = sum[m];
}

// BY_LENGTH gives each length of a row a loop of its own, which keeps the row in registers.
#define LENGTH(q, CALL) case q: CALL(q); break;
#define LENGTHS(q, CALL) LENGTH(q, CALL) LENGTH(q + 1, CALL) LENGTH(q + 2, CALL) LENGTH(q + 3, CALL) LENGTH(q + 4, CALL)
#define BY_LENGTH(q, CALL) \
  switch (q) { LENGTHS(0, CALL) LENGTHS(5, CALL) LENGTHS(10, CALL) LENGTHS(15, CALL) LENGTH(20, CALL) }
_Static_assert(LONGEST_SERIES == 20, "BY_LENGTH lacks a case");

// derive sets all derivatives at z, up to order p, of the kernel that has the radial ones in first[0].
TARGET static void derive(vec *derivatives, const int start[], vec first[2][LONGEST_SERIES + 1], const vec z[3],
                          int dim, int p) {
  for (int a = 0; a <= p; a++) {
    vec middle[2][LONGEST_SERIES + 1];
    const vec *now = first[a % 2];
    for (int b = 0; b <= (dim == 3 ? p - a : 0); b++) {
      const int q = p - a - b;
      vec *row = derivatives + start[a + b] + b * (q + 1);
      vec *next = middle[1 - b % 2];
      const vec *before = b < 2 ? first[a % 2] : next;
#define LAST_AXIS(q) \
  last_axis(row, now, z[dim - 1], q); \
  if (dim == 3) UNROLLED(k, q) next[k] = z[1] * now[k + 1] + (double)b * before[k + 1]
      BY_LENGTH(q, LAST_AXIS);
      now = next;
    }
    differentiate(first[1 - a % 2], first[a % 2], z[0], a, p - a);
  }
}

// translate adds to a local series of order `top` the terms whose orders in the target and the source
// come to at most p.
TARGET static void translate(vec *local, const int local_start[], int top, const vec *derivatives,
                             const vec *moments, const int start[], int dim, int p) {
  for (int d = 0; d <= p; d++) {
    for (int e = 0; d + e <= p; e++) {
#define CORRELATE(q) \
  for (int b = 0; b < rows_of(dim, d); b++) \
    correlate(local + local_start[d] + b * (top - d + 1), derivatives + start[d + e] + b * (q + 1), \
              moments + start[e], rows_of(dim, e), p - e + 1, q)
      BY_LENGTH(p - d - e, CORRELATE);
    }
  }
}

// evaluate adds a local series, whose lanes are still to be summed, to the rows of a ball.
INLINE void evaluate(const decay *k, vec *local, int terms, int p, const double *x, ptrdiff_t count, const ball *c,
                     double *out) {
  for (int t = 0; t < terms; t++) local[t] = splat(total(local[t]));
  for (int i = c->lo; i < c->hi; i += W) {
    vec power[3][LONGEST_SERIES + 1], sum = {0};
    const vec *term = local;
    monomials(power, x, count, c, i, k->lambda, k->dim, p);
    EACH_ROW(d, b, k->dim, p) {
      vec row = {0};
      _Pragma("GCC unroll 4") for (int n = 0; n <= p - d; n++) row += *term++ * power[2][n];
      sum += row * (power[0][d - b] * power[1][b]);
    }
    for (int lane = 0; lane < W && i + lane < c->hi; lane++) out[i - c->lo + lane] += sum[lane];
  }
}

// add_series adds some clusters' terms to the rows of a ball, or with `cost` their terms times their distances.
// Each lane is a cluster. They come in falling order, and those of one vector take the order of the first.
TARGET static void add_series(SERIES_ARGS) {
  int local_start[LONGEST_SERIES + 1], kept_start[LONGEST_SERIES + 1], start[LONGEST_SERIES + 1];
  const int dim = k->dim;
  const int top = far->order;
  const int terms = lay_out(local_start, dim, top);
  const ptrdiff_t kept_terms = lay_out(kept_start, dim, kept);
  vec local[MOST_TERMS], derivatives[MOST_TERMS], gathered[MOST_TERMS];
  memset(local, 0, terms * sizeof(vec));
  for (; n > 0; far += W, n -= W) {
    const int p = far->order;
    const double *from[W];
    vec z[3] = {{0}}, radial[2][LONGEST_SERIES + 1], *d = radial[0], *next = gathered, factor = {0};
    UNROLLED(lane, W) {
      const remote *s = far + (lane < n ? lane : 0);
      from[lane] = moments + s->slot * kept_terms;
      factor[lane] = lane < n ? s->factor : 0;
      AXES(a, 3) z[a][lane] = s->offset[a];
    }
    lay_out(start, dim, p);
    EACH_ROW(e, b, dim, p) {
      for (int t = kept_start[e] + b * (kept - e + 1), end = t + p - e; t <= end; t++) {
        vec moment = {0};
        UNROLLED(lane, W) moment[lane] = from[lane][t];
        *next++ = moment;
      }
    }
    // For exp(−r), r²·Dᵐ⁺¹ = Dᵐ⁻¹ − (2m − 1)·Dᵐ. For r·exp(−r), Dᵐ is minus the sum of those at m and m − 1.
    const vec r2 = z[0] * z[0] + z[1] * z[1] + z[2] * z[2];
    const vec r = v_sqrt(r2);
    const vec per_square = 1 / r2;
    d[0] = factor;
    d[1] = -factor * r * per_square;
    for (int m = 1; m < p; m++) d[m + 1] = (d[m - 1] - (2.0 * m - 1) * d[m]) * per_square;
    for (int m = p; cost && m >= 0; m--) d[m] = m > 0 ? -d[m] - d[m - 1] : r * d[0];
    derive(derivatives, start, radial, z, dim, p);
    translate(local, local_start, top, derivatives, gathered, start, dim, p);
  }
  evaluate(k, local, terms, top, x, count, c, out);
}
