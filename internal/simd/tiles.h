// Gaussians between groups of points and tiles of a lattice.
//
// With D from a tile's centre to a group's, δ from that to a point, and ε from the tile's centre to a node,
//
//   −k‖D + δ − ε‖² = [−k‖D + δ‖²] + [2kD·ε] + [2kδ·ε] − k‖ε‖².
//
// The first bracket is one number for a point and a tile. The next two are
// ramps on the nodes, one for each tile and one for each point. So a group and
// its tiles make a small matrix product, of positive numbers alone.

enum { TILE_CHUNK = 48 }; // tiles whose values stay in the first cache while a group's points pass

// Exponents below this count as that much, which keeps products out of the subnormal numbers.
// Package split says why it is low enough.
#define FLUSH (-220)

// exp_all replaces n exponents, and some after them, by their exponentials.
INLINE void exp_all(const decay *k, double *p, int n) {
  for (int j = n; j < n + STEP; j++) p[j] = 0;
  for (int j = 0; j < n; j += STEP) {
    vec e[U], power[U];
    EACH(u) e[u] = v_max(load(p + j + u * W), splat(FLUSH));
    powers_of_e(k, e, power);
    EACH(u) store(p + j + u * W, e[u] * power[u]);
  }
}

// ramp writes the exponents of exp(s·ε) as 8 outer and 8 inner ones, each less `lower`.
INLINE void ramp(double *out, const lattice *l, const double s[3], double lower_outer, double lower_inner) {
  for (int v = 0; v < 8; v += W) {
    store(out + v,
          s[0] * load(l->outer[0] + v) + s[1] * load(l->outer[1] + v) + s[2] * load(l->outer[2] + v) - lower_outer);
    store(out + 8 + v,
          s[0] * load(l->inner[0] + v) + s[1] * load(l->inner[1] + v) + s[2] * load(l->inner[2] + v) - lower_inner);
  }
}

#define EACH_NODE(o, v) \
  _Pragma("GCC unroll 8") for (int o = 0; o < 8; o++) _Pragma("GCC unroll 4") for (int v = 0; v < 8; v += W)

// A product takes three rows of WIDE vectors at a time, whose sums fit the registers.
enum { WIDE = W == 8 ? 8 : 4 };
#define EACH_SUM(row, v) \
  _Pragma("GCC unroll 3") for (int row = 0; row < 3; row++) _Pragma("GCC unroll 8") for (int v = 0; v < WIDE; v++)

// tile_product sets sum[row] to Σ a[row·across + j·along]·b[j·NODES …], over n values of j.
INLINE void tile_product(vec sum[3][WIDE], const double *a, ptrdiff_t across, ptrdiff_t along, const double *b, int n) {
  EACH_SUM(row, v) sum[row][v] = (vec){0};
  for (int j = 0; j < n; j++, a += along, b += NODES) {
    _Pragma("GCC unroll 8") for (int v = 0; v < WIDE; v++) {
      vec value = load(b + v * W);
      HOLD(value);
      _Pragma("GCC unroll 3") for (int row = 0; row < 3; row++) sum[row][v] += a[row * across] * value;
    }
  }
}

// chunk is some of the tiles that a group is linked to.
typedef struct {
  int tile[TILE_CHUNK];
  int count;
} chunk;

// meeting is a group with a chunk.
typedef struct {
  double table[(GROUP_POINTS + 2) * NODES];               // each point's ramp
  double scaled[TILE_CHUNK * NODES];                      // each tile's values times its ramp
  double factors[(GROUP_POINTS + 3) * TILE_CHUNK + STEP]; // of each point and tile
  double ramps[GROUP_POINTS * 16 + STEP];
  double gap[3][TILE_CHUNK], constant[TILE_CHUNK];
  double offset[GROUP_POINTS][3], weight[GROUP_POINTS];
  int points, width;
} meeting;

// take_points makes the points' ramps and weights. Targets have a null f, and take the group's plane in its place.
TARGET static void take_points(meeting *m, const decay *k, const double *y, ptrdiff_t count, const double *f,
                               const lattice *l, const group *c) {
  m->points = c->hi - c->lo;
  for (int p = 0; p < m->points; p++) {
    double *offset = m->offset[p], s[3];
    AXES(a, 3) {
      offset[a] = a < k->dim ? y[a * count + c->lo + p] - c->plane.centre[a] : 0;
      s[a] = 2 * k->lambda * offset[a];
    }
    m->weight[p] = -k->lambda * (offset[0] * offset[0] + offset[1] * offset[1] + offset[2] * offset[2]);
    const double *slope = c->plane.slope;
    m->weight[p] += f ? f[c->lo + p] : c->plane.top + slope[0] * offset[0] + slope[1] * offset[1] + slope[2] * offset[2];
    ramp(m->ramps + 16 * p, l, s, 0, 0);
  }
  exp_all(k, m->ramps, 16 * m->points);
  for (int p = 0; p < m->points; p++) {
    EACH_NODE(o, v) store(m->table + p * NODES + 8 * o + v, m->ramps[16 * p + o] * load(m->ramps + 16 * p + 8 + v));
  }
}

// take_tiles makes the listed tiles' ramps, with sign times their planes in, and the factors.
// A ramp's largest value moves into the factors, so that neither can overflow.
INLINE void take_tiles(meeting *m, const chunk *some, const decay *k, const lattice *l, const group *c,
                       const tile *tiles, double sign) {
  m->width = (some->count + W - 1) / W * W;
  for (int t = 0; t < some->count; t++) {
    const slab *plane = &tiles[some->tile[t]].plane;
    double s[3], gap2 = 0, outer = 0, inner = 0;
    AXES(a, 3) {
      const double gap = m->gap[a][t] = c->plane.centre[a] - plane->centre[a];
      s[a] = 2 * k->lambda * gap + sign * plane->slope[a];
      gap2 += gap * gap;
      outer += fabs(s[a]) * l->outer[a][7];
      inner += fabs(s[a]) * l->inner[a][7];
    }
    m->constant[t] = (sign * plane->top - k->lambda * gap2) + (outer + inner);
    ramp(m->ramps + 16 * t, l, s, outer, inner);
  }
  for (int t = some->count; t < m->width; t++) {
    m->gap[0][t] = m->gap[1][t] = m->gap[2][t] = 0;
    m->constant[t] = -INFINITY;
  }
  exp_all(k, m->ramps, 16 * some->count);
  for (int t = 0; t < m->width; t += W) {
    vec pull[3], constant = load(m->constant + t);
    AXES(a, 3) pull[a] = -2 * k->lambda * load(m->gap[a] + t);
    for (int p = 0; p < m->points; p++) {
      const double *offset = m->offset[p];
      store(m->factors + p * m->width + t,
            (constant + m->weight[p]) + pull[0] * offset[0] + pull[1] * offset[1] + pull[2] * offset[2]);
    }
  }
  exp_all(k, m->factors, m->points * m->width);
}

// double_spread adds the points to a chunk's tiles.
INLINE void double_spread(const meeting *m, const chunk *some, tile *tiles) {
  for (int t = 0; t < some->count; t += 3) {
    _Pragma("GCC unroll 8") for (int first = 0; first < NODES; first += WIDE * W) {
      vec sum[3][WIDE];
      tile_product(sum, m->factors + t, 1, m->width, m->table + first, m->points);
      EACH_SUM(row, v) if (t + row < some->count) {
        const int node = first + v * W;
        const double *r = m->ramps + 16 * (t + row);
        double *values = tiles[some->tile[t + row]].values + node;
        store(values, load(values) + r[node / 8] * load(r + 8 + node % 8) * sum[row][v]);
      }
    }
  }
}

// scale_tiles multiplies the tiles' values by their ramps, and for a moment by w = D − ε on an axis, or by ‖w‖².
INLINE void scale_tiles(meeting *m, const chunk *some, const lattice *l, const tile *tiles, int moment) {
  for (int t = 0; t < some->count; t++) {
    const double *r = m->ramps + 16 * t, *values = tiles[some->tile[t]].values;
    EACH_NODE(o, v) {
      vec value = r[o] * load(r + 8 + v) * load(values + 8 * o + v), w[3];
      if (moment) {
        AXES(a, 3) w[a] = m->gap[a][t] - l->outer[a][o] - load(l->inner[a] + v);
        value *= moment == 1 ? w[0] * w[0] + w[1] * w[1] + w[2] * w[2] : w[moment - 2];
      }
      store(m->scaled + t * NODES + 8 * o + v, value);
    }
  }
}

// double_collect adds a chunk's tiles to the sums of so many kinds.
INLINE void double_collect(meeting *m, const chunk *some, const lattice *l, const tile *tiles, int kinds, double *out) {
  for (int kind = 0; kind < kinds; kind++) {
    if (kind) scale_tiles(m, some, l, tiles, kind);
    else scale_tiles(m, some, l, tiles, 0);
    for (int p = 0; p < m->points; p += 3) {
      vec dot[3] = {{0}};
      for (int first = 0; first < NODES; first += WIDE * W) {
        vec sum[3][WIDE];
        tile_product(sum, m->factors + p * m->width, m->width, 1, m->scaled + first, some->count);
        EACH_SUM(row, v) dot[row] += sum[row][v] * load(m->table + (p + row) * NODES + first + v * W);
      }
      _Pragma("GCC unroll 3") for (int row = 0; row < 3; row++) if (p + row < m->points) {
        out[kind * GROUP_POINTS + p + row] += total(dot[row]);
      }
    }
  }
}
