// Finding the sources that matter to a block of rows, in a tree of fans.
#include <float.h>

// BY_KERNEL gives the common kernels loops of their own, in which dim and r are constants.
#define BY_KERNEL(CALL) \
  (k->r == 2 && k->dim == 3 ? CALL(3, 2) : k->r == 2 && k->dim == 2 ? CALL(2, 2) : \
   k->r == 1 && k->dim == 3 ? CALL(3, 1) : k->r == 1 && k->dim == 2 ? CALL(2, 1) : \
   k->r == 2 ? CALL(k->dim, 2) : CALL(k->dim, k->r))

// search is the state of looking for each row's largest exponent.
typedef struct {
  const decay *k;
  const double *y, *f;
  ptrdiff_t count;
  const fan *fans;
  const fan_axis *axes;
  block *b;
  double worth; // opening
  int64_t winner[BLOCK];
} search;

// A node is opened only if it could raise a row's floor by so many nats. A closer search costs more than its tighter
// lists save. Where the rows' winners are known from an earlier call, the search only guards against a great change:
// the bounds of the nodes around a winner exceed it by several nats anyway.
#define WORTH_OPENING 1.5
#define WORTH_REOPENING 12

// raise_floors takes a leaf's sources into the rows' floors, and reports whether any rose.
INLINE int raise_floors(search *s, int lo, int hi, int dim, double r) {
  block *b = s->b;
  int rose = 0;
  for (int i = 0; i < b->rows; i += W) {
    vec before = load(b->floor + i);
    vec best[2] = {before, before};
    bits winner[2] = {{0}};
    for (int64_t j = lo; j < hi; j += 2) {
      const int64_t next = j + 1 < hi ? j + 1 : j;
      vec cost[2] = {{0}};
      EVERY_AXIS(a, dim) {
        const vec x = load(b->x[a] + i);
        const vec to_one = x - s->y[a * s->count + j], to_other = x - s->y[a * s->count + next];
        cost[0] += to_one * to_one;
        cost[1] += to_other * to_other;
      }
      costs(cost, cost + 1, r);
      const vec one = s->f[j] - s->k->lambda * cost[0];
      const vec other = s->f[next] - s->k->lambda * cost[1];
      winner[0] = (bits)choose(one > best[0], (vec)(j + (bits){0}), (vec)winner[0]);
      best[0] = v_max(one, best[0]);
      winner[1] = (bits)choose(other > best[1], (vec)(next + (bits){0}), (vec)winner[1]);
      best[1] = v_max(other, best[1]);
    }
    const vec now = v_max(best[0], best[1]);
    const vec found = choose(best[1] > best[0], (vec)winner[1], (vec)winner[0]);
    store((double *)s->winner + i, choose(now > before, found, load((double *)s->winner + i)));
    store(b->floor + i, now);
    rose |= v_any_less(before, now);
  }
  return rose;
}

// lay_plane puts a plane under the floors. Its slope is the mean of their gradients.
INLINE void lay_plane(search *s, int dim, double r) {
  block *b = s->b;
  vec sum[MOST_AXES];
  EVERY_AXIS(a, dim) sum[a] = (vec){0};
  vec top = splat(-INFINITY);
  vec lowest = top;
  for (int i = 0; i < b->rows; i += W) {
    vec d[MOST_AXES], d2 = {0};
    EVERY_AXIS(a, dim) {
      double to[W];
      for (int lane = 0; lane < W; lane++) to[lane] = s->y[a * s->count + s->winner[i + lane]];
      d[a] = load(to) - load(b->x[a] + i);
      d2 += d[a] * d[a];
    }
    vec cost = d2, spare = d2;
    costs(&cost, &spare, r);
    const vec steepness = keep(load(lane_numbers) < (double)(b->rows - i),
                               r == 2 ? splat(2) : keep(d2 > 0, r * cost / d2));
    EVERY_AXIS(a, dim) sum[a] += steepness * d[a];
  }
  double rise = 0;
  EVERY_AXIS(a, dim) {
    b->under.slope[a] = total(sum[a]) * (s->k->lambda / b->rows);
    rise += fabs(b->under.slope[a]) * b->under.half[a];
  }
  for (int i = 0; i < b->rows; i += W) {
    vec depth = -load(b->floor + i);
    lowest = v_max(lowest, depth);
    EVERY_AXIS(a, dim) depth += b->under.slope[a] * (load(b->x[a] + i) - b->under.centre[a]);
    top = v_max(top, depth);
  }
  b->under.top = -largest(top) - 0x1p-48 * rise;
  b->lowest = -largest(lowest);
}

// A tree of fans is no deeper than the binary one, which a double's exponents and digits bound.
// Recursion keeps to the stack that a tree really needs.
TARGET static void descend(search *s, int id);

INLINE void descend_as(search *s, int id, int dim, double r) {
  const fan *node = s->fans + id;
  double bound[FAN];
  for (int opened = 0, stale = 1;;) {
    if (stale) fan_excess(bound, s->k, node, s->axes + (ptrdiff_t)id * dim, s->b, dim, r);
    int best = -1;
    double highest = s->worth;
    for (int c = 0; c < FAN; c++) {
      if (!(opened >> c & 1) && bound[c] > highest) {
        best = c;
        highest = bound[c];
      }
    }
    if (best < 0) return;
    opened |= 1 << best;
    if (node->child[best]) {
      descend(s, node->child[best]);
      stale = 1;
    } else if ((stale = raise_floors(s, node->lo[best], node->hi[best], dim, r))) {
      lay_plane(s, dim, r);
    }
  }
}

TARGET static void descend(search *s, int id) {
  const decay *k = s->k;
#define DESCEND(dim, r) descend_as(s, id, dim, r)
  BY_KERNEL(DESCEND);
}

// floors_from_winners gives each row the exponent of its own winner, and reports whether all of those have a weight.
INLINE int floors_from_winners(search *s, int dim, double r) {
  block *b = s->b;
  int weightless = 0;
  for (int i = 0; i < BLOCK; i += W) {
    vec cost = {0}, weight;
    for (int lane = 0; lane < W; lane++) {
      const int64_t j = s->winner[i + lane] = b->winner[i + lane < b->rows ? i + lane : b->rows - 1];
      weight[lane] = s->f[j];
    }
    EVERY_AXIS(a, dim) {
      vec y;
      for (int lane = 0; lane < W; lane++) y[lane] = s->y[a * s->count + s->winner[i + lane]];
      const vec d = load(b->x[a] + i) - y;
      cost += d * d;
    }
    vec spare = cost;
    costs(&cost, &spare, r);
    store(b->floor + i, weight - s->k->lambda * cost);
    weightless |= v_any_less(weight, splat(-DBL_MAX));
  }
  return !weightless;
}

// peaks raises each row's floor to near its largest exponent, and sets its winner to the source that gives the floor.
// It starts from the winners if those are known, and otherwise from the source b->start.
TARGET static void peaks(PEAK_ARGS) {
  search s = {k, y, f, count, fans, axes, b, WORTH_REOPENING, {0}};
  b->known = b->known && floors_from_winners(&s, k->dim, k->r);
  if (!b->known) {
    s.worth = WORTH_OPENING;
    for (int i = 0; i < BLOCK; i++) {
      b->floor[i] = -INFINITY;
      s.winner[i] = b->start;
    }
    raise_floors(&s, b->start, b->start + 1, k->dim, k->r);
  }
  lay_plane(&s, k->dim, k->r);
  descend(&s, 0);
  for (int i = 0; i < b->rows; i++) b->winner[i] = (int32_t)s.winner[i];
  b->start = b->winner[b->rows / 2];
}

// sieve is the state of listing a block's sources.
typedef struct {
  const decay *k;
  const double *y, *f;
  ptrdiff_t count;
  const fan *fans;
  const fan_axis *axes;
  const block *b;
  double least;
  int32_t *list;
  int n;
  int64_t tried;
  vec dropped; // over exp(least)
} sieve;

INLINE void sift_leaf(sieve *s, int lo, int hi, int dim, double r) {
  int n = s->n;
  for (int j = lo; j < hi; j += W) {
    boxes points;
    points.peak = points.top = load_run(s->f, j, s->count);
    EVERY_AXIS(a, dim) points.gap[a] = load_run(s->y + a * s->count, j, s->count) - s->b->under.centre[a];
    const vec over = choose(load(lane_numbers) < (double)(hi - j), excess(s->k, &points, s->b, dim, r, 1) - s->least,
                            splat(-INFINITY));
    const int kept = v_any_less((vec){0}, over);
    s->dropped += keep(over <= 0, rough_exp(over));
    int ids[W];
    float spare[W];
    _Pragma("GCC unroll 8") for (int lane = 0; lane < W; lane++) ids[lane] = j + lane;
    n += v_append(s->list + n, spare, ids, over, kept);
  }
  s->n = n;
  s->tried += hi - lo;
}

TARGET static void sift(sieve *s, int id);

INLINE void sift_as(sieve *s, int id, int dim, double r) {
  const fan *node = s->fans + id;
  double bound[FAN];
  fan_excess(bound, s->k, node, s->axes + (ptrdiff_t)id * dim, s->b, dim, r);
  int open = 0;
  for (int c = 0; c < FAN; c += W) {
    const vec over = load(bound + c) + load(node->log_count + c) - s->least;
    s->dropped += keep(over <= 0, rough_exp(over));
    open |= v_any_less((vec){0}, over) << c;
  }
  for (; open; open &= open - 1) {
    const int c = __builtin_ctz((unsigned)open);
    if (node->child[c]) sift(s, node->child[c]);
    else sift_leaf(s, node->lo[c], node->hi[c], dim, r);
  }
}

TARGET static void sift(sieve *s, int id) {
  const decay *k = s->k;
#define SIFT(dim, r) sift_as(s, id, dim, r)
  BY_KERNEL(SIFT);
}

// screen lists the sources whose exponent may exceed some row's floor by more
// than least. The others add at most dropped·exp(least + floor) to a row.
TARGET static int screen(SCREEN_ARGS) {
  sieve s = {k, y, f, count, fans, axes, b, least, list, 0, 0, {0}};
  sift(&s, 0);
  *out = (screened){total(s.dropped), s.tried};
  return s.n;
}
