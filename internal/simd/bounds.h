// Upper bounds on the exponent of any pair between two boxes. Each lane is a box.
//
// Where mass travels far, log-weights and rows are both steep, and their slopes
// cancel that of the cost. So each box carries a plane, and the bound is taken with the planes in.

// AXES is for points of at most three axes, and EVERY_AXIS for any.
#define AXES(a, dim) _Pragma("GCC unroll 3") for (int a = 0; a < 3 && a < (dim); a++)
#define EVERY_AXIS(a, dim) _Pragma("GCC unroll 3") for (int a = 0; a < (dim); a++)

INLINE vec v_abs(vec x) { return (vec)((ubits)x << 1 >> 1); }
INLINE vec v_clip(vec x, vec limit) { return v_min(v_max(x, -limit), limit); }

// rough_exp is at least exp(x) and at most 1.07 times that, for x from −700 to 700.
// It reads x·log₂e as the bits of a double, which draws chords between the powers of two.
INLINE vec rough_exp(vec x) { return (vec)((ubits)(v_clip(x, splat(700)) * M_LOG2E + (0x1.8p32 + 1023.001)) << 32); }

// coupled returns the maximum of g·v − h·u − rate·(gap + v − u)² for |v| ≤ v_half and |u| ≤ u_half.
// Moving both together gains g − h, so one of them is at that end.
INLINE vec coupled(vec gap, vec g, vec v_half, vec h, vec u_half, double rate) {
  const bits flip = (g < h) & (bits)splat(-0.0);
  const double pull = 0.5 / rate;
  g = (vec)((bits)g ^ flip);
  h = (vec)((bits)h ^ flip);
  gap = (vec)((bits)gap ^ flip);
  vec u = v_clip(gap + v_half - h * pull, u_half);
  vec v = v_clip(u_half - gap + g * pull, v_half);
  vec one = gap + v_half - u;
  vec other = gap + v - u_half;
  return v_max(g * v_half - h * u - rate * one * one, g * v - h * u_half - rate * other * other);
}

// costs replaces two squared distances by their costs.
INLINE void costs(vec *first, vec *second, double r) {
  if (r == 1) {
    *first = v_sqrt(*first);
    *second = v_sqrt(*second);
  } else if (r != 2) {
    vec v[U] = {*first, *second};
    to_cost(v, r);
    *first = v[0];
    *second = v[1];
  }
}

// boxes is a vector of slabs, with their gaps from a block's centre, and constants above their log-weights.
typedef struct {
  vec gap[MOST_AXES], half[MOST_AXES], slope[MOST_AXES], top, peak;
} boxes;

// excess returns the most by which an exponent from the boxes exceeds its row's floor.
// If points is set, the boxes have neither size nor slope.
INLINE vec excess(const decay *k, const boxes *s, const block *b, int dim, double r, int points) {
  vec by_planes = s->top - b->under.top;
  vec apart2 = {0};
  vec centres2 = {0};
  EVERY_AXIS(a, dim) {
    vec u_half = splat(b->under.half[a]);
    vec h = splat(b->under.slope[a]);
    vec apart = v_max(v_abs(s->gap[a]) - (points ? u_half : u_half + s->half[a]), (vec){0});
    apart2 += apart * apart;
    centres2 += s->gap[a] * s->gap[a];
    if (r == 2 && points) {
      vec u = v_clip(s->gap[a] - h * (0.5 / k->lambda), u_half);
      vec d = s->gap[a] - u;
      by_planes -= h * u + k->lambda * d * d;
    } else if (r == 2) {
      by_planes += coupled(s->gap[a], s->slope[a], s->half[a], h, u_half, k->lambda);
    }
  }
  vec between = centres2;
  costs(&apart2, &between, r);
  if (r != 2) { // a convex cost lies above its tangent at the centres
    vec steepness = keep(centres2 > 0, k->lambda * r * between / centres2);
    by_planes -= k->lambda * between;
    EVERY_AXIS(a, dim) {
      vec pull = steepness * s->gap[a];
      by_planes += v_abs(pull - b->under.slope[a]) * b->under.half[a];
      if (!points) by_planes += v_abs(s->slope[a] - pull) * s->half[a];
    }
  }
  vec by_peaks = s->peak - b->lowest - k->lambda * apart2;
  return choose(by_planes < by_peaks, by_planes, by_peaks); // an overflow in the first leaves the second
}

// fan_excess bounds each slot of a node.
INLINE void fan_excess(double out[FAN], const decay *k, const fan *node, const fan_axis *axes, const block *b, int dim,
                       double r) {
  for (int c = 0; c < FAN; c += W) {
    boxes s;
    s.top = load(node->top + c);
    s.peak = load(node->peak + c);
    EVERY_AXIS(a, dim) {
      s.gap[a] = load(axes[a].centre + c) - b->under.centre[a];
      s.half[a] = load(axes[a].half + c);
      s.slope[a] = load(axes[a].slope + c);
    }
    store(out + c, excess(k, &s, b, dim, r, 0));
  }
}

static const double lane_numbers[8] = {0, 1, 2, 3, 4, 5, 6, 7};

// load_run reads from position j of an array of count values. Lanes past its end repeat the first.
INLINE vec load_run(const double *p, ptrdiff_t j, ptrdiff_t count) {
  return j + W <= count ? load(p + j) : load_some(p + j, count - j, p[j]);
}

// solve_slope finds the least-squares slope from centred moments.
// It is 0 along directions in which the points do not spread.
INLINE void solve_slope(double g[MOST_AXES], double m[MOST_AXES][MOST_AXES], int dim) {
  double ridge = 1e-300;
  // Above three axes a leaf has few points for each, and a slope that fits their noise makes for loose bounds.
  const double share = dim > 3 ? 1e-2 : 1e-6;
  EVERY_AXIS(a, dim) ridge += share * m[a][a];
  EVERY_AXIS(a, dim) { // Gauss–Jordan; the matrix is positive definite
    const double inverse = 1 / (m[a][a] += ridge);
    g[a] *= inverse;
    EVERY_AXIS(c, dim) m[a][c] *= inverse;
    EVERY_AXIS(row, dim) {
      const double times = row == a ? 0 : m[row][a];
      g[row] -= times * g[a];
      EVERY_AXIS(c, dim) m[row][c] -= times * m[a][c];
    }
  }
}

// fit_leaf gives a slot its peak, and the least-squares plane raised above every log-weight.
INLINE void fit_leaf(CLOUD, fan *node, fan_axis *axes, int c, int dim) {
  const int lo = node->lo[c], vectors = (node->hi[c] - lo + W - 1) / W;
  vec value[BLOCK / W];
  vec at[MOST_AXES][BLOCK / W];
  vec peak = splat(-INFINITY);
  for (int v = 0; v < vectors; v++) {
    const bits inside = load(lane_numbers) < (double)(node->hi[c] - lo - v * W);
    value[v] = choose(inside, load_run(f, lo + v * W, count), splat(-INFINITY));
    EVERY_AXIS(a, dim) at[a][v] = keep(value[v] > -INFINITY, load_run(y + a * count, lo + v * W, count) - axes[a].centre[c]);
    peak = v_max(peak, value[v]);
  }
  const double highest = node->top[c] = node->peak[c] = largest(peak);
  EVERY_AXIS(a, dim) axes[a].slope[c] = 0;
  vec n = {0}, sum = {0}, x[MOST_AXES], xf[MOST_AXES], xx[MOST_AXES][MOST_AXES];
  EVERY_AXIS(a, dim) {
    x[a] = xf[a] = (vec){0};
    EVERY_AXIS(e, a + 1) xx[a][e] = (vec){0};
  }
  for (int v = 0; v < vectors; v++) {
    const vec below = keep(value[v] > -INFINITY, value[v] - highest);
    n += keep(value[v] > -INFINITY, splat(1));
    sum += below;
    EVERY_AXIS(a, dim) {
      x[a] += at[a][v];
      xf[a] += at[a][v] * below;
      EVERY_AXIS(e, a + 1) xx[a][e] += at[a][v] * at[e][v];
    }
  }
  const double share = 1 / total(n);
  const double mean = total(sum) * share;
  if (!(mean < -1)) return; // so small a range is not worth a slope
  double g[MOST_AXES], m[MOST_AXES][MOST_AXES], first[MOST_AXES];
  EVERY_AXIS(a, dim) {
    first[a] = total(x[a]);
    g[a] = total(xf[a]) - first[a] * mean;
    EVERY_AXIS(e, a + 1) m[a][e] = m[e][a] = total(xx[a][e]) - first[a] * first[e] * share;
  }
  solve_slope(g, m, dim);
  double rise = 0;
  EVERY_AXIS(a, dim) rise += fabs(g[a]) * axes[a].half[c];
  if (!(rise < 1e300)) return;
  vec top = splat(-INFINITY);
  for (int v = 0; v < vectors; v++) {
    EVERY_AXIS(a, dim) value[v] -= g[a] * at[a][v];
    top = v_max(top, value[v]);
  }
  node->top[c] = largest(top) + 0x1p-48 * rise; // for the rounding of the bounds
  EVERY_AXIS(a, dim) axes[a].slope[c] = g[a];
}

TARGET static void fit(FIT_ARGS) {
  for (int c = 0; c < FAN; c++) {
    if (node->child[c] || node->lo[c] == node->hi[c]) continue;
    if (k->dim == 3) fit_leaf(y, count, f, node, axes, c, 3);
    else if (k->dim == 2) fit_leaf(y, count, f, node, axes, c, 2);
    else fit_leaf(y, count, f, node, axes, c, k->dim);
  }
}
