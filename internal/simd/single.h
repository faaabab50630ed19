// The products of tiles.h in single precision, which holds twice the numbers in a vector.
//
// A float has neither the digits nor the range for the exponents as they stand. So the group's slope is taken out
// of its points' weights and put into the factors, which leaves small exponents wherever a term matters:
//
//   [a constant of the tile] + [a weight of the point] + (slope − 2kD)·δ + (2kD ± the tile's slope)·ε + 2kδ·ε.
//
// Only the first is large, and it stays in double precision. Tiles for which the others are not small are refused.

// The last three terms may span SINGLE_RANGE nats together, and the weights SINGLE_WEIGHTS. A product of spreading then
// stays above e⁻⁸⁷, where floats end. What underflows in collecting is at most e⁻³² of the row's estimate.
#define SINGLE_RANGE 55
#define SINGLE_WEIGHTS 25

enum { FLOATS = 2 * W }; // the lanes of a vector
typedef float floats __attribute__((vector_size(BYTES), aligned(sizeof(float))));
typedef uint32_t float_bits __attribute__((vector_size(BYTES)));

// single_meeting is the meeting of tiles.h for single precision. Its exponents are to the base 2.
typedef struct {
  float table[(GROUP_POINTS + 2) * NODES];
  float scaled[TILE_CHUNK * NODES];
  float factors[(GROUP_POINTS + 3) * TILE_CHUNK];
  float ramps[GROUP_POINTS * 16];
  float nodes[3][16];                     // a tile's 8 outer and 8 inner offsets, in units of 1/√k like all lengths here
  float pull[3][TILE_CHUNK], gap[3][TILE_CHUNK];
  float offset[GROUP_POINTS][3], weight[GROUP_POINTS];
  double constant[TILE_CHUNK + STEP];
  double root; // √k
  double used; // of SINGLE_RANGE, by the points' ramps
  int points, width;
} single_meeting;

// Arithmetic on subnormal floats takes a hundred times as long on some x86 processors, so they count as 0.
#if defined(X86)
INLINE unsigned flush_subnormals(void) {
  const unsigned before = _mm_getcsr();
  _mm_setcsr(before | 0x8040);
  return before;
}
INLINE void restore_subnormals(unsigned before) { _mm_setcsr(before); }
#else
INLINE unsigned flush_subnormals(void) { return 0; }
INLINE void restore_subnormals(unsigned before) { (void)before; }
#endif

INLINE floats load_floats(const float *p) { return *(const floats *)p; }
INLINE void store_floats(float *p, floats v) { *(floats *)p = v; }

// single_power returns 2ˣ to within 2e-7, for x within ±126.
INLINE floats single_power(floats x) {
  const float round = 0x1.8p23f;
  const floats whole = x + round;
  x -= whole - round;
  floats p = (float)taylor2[6] * x + (float)taylor2[5];
  _Pragma("GCC unroll 5") for (int k = 4; k >= 0; k--) p = p * x + (float)taylor2[k];
  return (floats)((float_bits)p + ((float_bits)whole << 23));
}

// single_ramp writes 2 to the power s·ε, for the 8 outer and the 8 inner offsets.
INLINE void single_ramp(float *out, const single_meeting *m, const float s[3]) {
  _Pragma("GCC unroll 4") for (int v = 0; v < 16; v += FLOATS) {
    const floats exponent =
        s[0] * load_floats(m->nodes[0] + v) + s[1] * load_floats(m->nodes[1] + v) + s[2] * load_floats(m->nodes[2] + v);
    store_floats(out + v, single_power(exponent));
  }
}

// at_nodes returns the outer and the inner values of a vector of nodes, from the first on.
INLINE void at_nodes(floats *outer, floats *inner, const float values[16], int first) {
#if BYTES == 64
  const floats all = load_floats(values);
  const float_bits lane = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  *outer = __builtin_shuffle(all, (lane + (uint32_t)first) / 8);
  *inner = __builtin_shuffle(all, 8 + lane % 8);
#else
  *outer = values[first / 8] - (floats){0};
  *inner = load_floats(values + 8 + first % 8);
#endif
}

// ramp_at returns a ramp at a vector of nodes.
INLINE floats ramp_at(const float ramp[16], int first) {
  floats outer, inner;
  at_nodes(&outer, &inner, ramp, first);
  return outer * inner;
}

#define EACH_SINGLE(node) _Pragma("GCC unroll 16") for (int node = 0; node < NODES; node += FLOATS)

// single_points makes the points' ramps and weights, and reports whether floats can hold them. f is null for targets.
INLINE int single_points(single_meeting *m, const decay *k, const double *y, ptrdiff_t count, const double *f, const lattice *l,
                         const group *c) {
  m->root = sqrt(k->lambda);
  m->points = c->hi - c->lo;
  m->used = 0;
  AXES(a, 3) {
    m->used += 2 * k->lambda * c->plane.half[a] * (l->outer[a][7] + l->inner[a][7]);
    for (int i = 0; i < 8; i++) {
      m->nodes[a][i] = (float)(m->root * l->outer[a][i]);
      m->nodes[a][8 + i] = (float)(m->root * l->inner[a][i]);
    }
  }
  if (!(m->used < SINGLE_RANGE)) return 0;
  for (int p = 0; p < m->points; p++) {
    double weight = f ? f[c->lo + p] - c->plane.top : 0;
    float s[3];
    AXES(a, 3) {
      const double offset = a < k->dim ? y[a * count + c->lo + p] - c->plane.centre[a] : 0;
      weight -= offset * (k->lambda * offset + (f ? c->plane.slope[a] : 0));
      m->offset[p][a] = (float)(m->root * offset);
      s[a] = (float)(2 * M_LOG2E * m->root * offset);
    }
    if (!(fabs(weight) < SINGLE_WEIGHTS)) return 0;
    m->weight[p] = (float)(M_LOG2E * weight);
    single_ramp(m->ramps + 16 * p, m, s);
    EACH_SINGLE(node) store_floats(m->table + p * NODES + node, ramp_at(m->ramps + 16 * p, node));
  }
  return 1;
}

// single_tiles makes the constants, ramps and factors of a chunk, and reports whether floats can hold them.
INLINE int single_tiles(single_meeting *m, const chunk *some, const decay *k, const lattice *l, const group *c,
                        const tile *tiles, double sign) {
  const double per_length = M_LOG2E / m->root;
  float slopes[TILE_CHUNK][3];
  m->width = (some->count + FLOATS - 1) / FLOATS * FLOATS;
  for (int t = 0; t < some->count; t++) {
    const slab *plane = &tiles[some->tile[t]].plane;
    double gap2 = 0, range = m->used;
    AXES(a, 3) {
      const double gap = c->plane.centre[a] - plane->centre[a];
      const double across_tile = 2 * k->lambda * gap + sign * plane->slope[a];
      const double across_group = c->plane.slope[a] - 2 * k->lambda * gap;
      gap2 += gap * gap;
      range += fabs(across_tile) * (l->outer[a][7] + l->inner[a][7]) + fabs(across_group) * c->plane.half[a];
      slopes[t][a] = (float)(per_length * across_tile);
      m->pull[a][t] = (float)(per_length * across_group);
      m->gap[a][t] = (float)(m->root * gap);
    }
    if (!(range < SINGLE_RANGE)) return 0;
    m->constant[t] = (sign * plane->top + c->plane.top) - k->lambda * gap2;
  }
  // In a short loop of their own, the exponentials of several tiles overlap.
  for (int t = 0; t < some->count; t++) single_ramp(m->ramps + 16 * t, m, slopes[t]);
  for (int t = some->count; t < m->width; t++) m->pull[0][t] = m->pull[1][t] = m->pull[2][t] = 0;
  exp_all(k, m->constant, some->count);
  for (int t = 0; t < m->width; t += FLOATS) {
    floats pull[3];
    AXES(a, 3) pull[a] = load_floats(m->pull[a] + t);
    _Pragma("GCC unroll 2") for (int p = 0; p < m->points; p++) {
      const float *offset = m->offset[p];
      const floats exponent = m->weight[p] + pull[0] * offset[0] + pull[1] * offset[1] + pull[2] * offset[2];
      store_floats(m->factors + p * TILE_CHUNK + t, single_power(exponent));
    }
  }
  return 1;
}

// A product takes three rows of four vectors at a time, whose sums fit the registers.
#define EACH_SINGLE_SUM(row, v) \
  _Pragma("GCC unroll 3") for (int row = 0; row < 3; row++) _Pragma("GCC unroll 4") for (int v = 0; v < 4; v++)

// single_product is tile_product in single precision.
INLINE void single_product(floats sum[3][4], const float *a, ptrdiff_t across, ptrdiff_t along, const float *b, int n) {
  EACH_SINGLE_SUM(row, v) sum[row][v] = (floats){0};
  for (int j = 0; j < n; j++, a += along, b += NODES) {
    _Pragma("GCC unroll 4") for (int v = 0; v < 4; v++) {
      floats value = load_floats(b + v * FLOATS);
      HOLD(value);
      _Pragma("GCC unroll 3") for (int row = 0; row < 3; row++) sum[row][v] += a[row * across] * value;
    }
  }
}

// to_doubles converts the first or the second half of a vector. to_floats is its inverse, for both halves.
#if BYTES == 64
INLINE vec to_doubles(floats x, int second) {
  return _mm512_cvtps_pd(second ? _mm512_extractf32x8_ps(x, 1) : _mm512_castps512_ps256(x));
}
INLINE floats to_floats(vec first, vec second) {
  return _mm512_insertf32x8(_mm512_castps256_ps512(_mm512_cvtpd_ps(first)), _mm512_cvtpd_ps(second), 1);
}
#elif BYTES == 32
INLINE vec to_doubles(floats x, int second) {
  return _mm256_cvtps_pd(second ? _mm256_extractf128_ps(x, 1) : _mm256_castps256_ps128(x));
}
INLINE floats to_floats(vec first, vec second) {
  return _mm256_set_m128(_mm256_cvtpd_ps(second), _mm256_cvtpd_ps(first));
}
#else
INLINE vec to_doubles(floats x, int second) { return (vec){x[2 * second], x[2 * second + 1]}; }
INLINE floats to_floats(vec first, vec second) {
  return (floats){(float)first[0], (float)first[1], (float)second[0], (float)second[1]};
}
#endif

// single_spread adds the points to a chunk's tiles.
INLINE void single_spread(const single_meeting *m, const chunk *some, tile *tiles) {
  for (int t = 0; t < some->count; t += 3) {
    _Pragma("GCC unroll 4") for (int first = 0; first < NODES; first += 4 * FLOATS) {
      floats sum[3][4];
      single_product(sum, m->factors + t, 1, TILE_CHUNK, m->table + first, m->points);
      EACH_SINGLE_SUM(row, v) if (t + row < some->count) {
        const int node = first + v * FLOATS;
        const floats terms = sum[row][v] * ramp_at(m->ramps + 16 * (t + row), node);
        double *values = tiles[some->tile[t + row]].values + node;
        store(values, load(values) + m->constant[t + row] * to_doubles(terms, 0));
        store(values + W, load(values + W) + m->constant[t + row] * to_doubles(terms, 1));
      }
    }
  }
}

// single_scale is scale_tiles in single precision.
INLINE void single_scale(single_meeting *m, const chunk *some, const tile *tiles, int moment) {
  for (int t = 0; t < some->count; t++) {
    const double *values = tiles[some->tile[t]].values;
    const double constant = m->constant[t];
    EACH_SINGLE(node) {
      floats value = to_floats(constant * load(values + node), constant * load(values + node + W));
      value *= ramp_at(m->ramps + 16 * t, node);
      if (moment) {
        floats w[3], outer, inner;
        AXES(a, 3) {
          at_nodes(&outer, &inner, m->nodes[a], node);
          w[a] = m->gap[a][t] - outer - inner;
        }
        value *= moment == 1 ? w[0] * w[0] + w[1] * w[1] + w[2] * w[2] : w[moment - 2];
      }
      store_floats(m->scaled + t * NODES + node, value);
    }
  }
}

// single_collect adds a chunk's tiles to the sums of so many kinds. It adds nothing, and returns 0, if one overflows.
INLINE int single_collect(single_meeting *m, const chunk *some, const tile *tiles, int kinds, double *out) {
  double found[5][GROUP_POINTS + 2];
  double all = 0;
  for (int kind = 0; kind < kinds; kind++) {
    if (kind == 0) single_scale(m, some, tiles, 0);
    else if (kind == 1) single_scale(m, some, tiles, 1);
    else if (kind == 2) single_scale(m, some, tiles, 2);
    else if (kind == 3) single_scale(m, some, tiles, 3);
    else single_scale(m, some, tiles, 4);
    for (int p = 0; p < m->points; p += 3) {
      floats dot[3] = {{0}};
      for (int first = 0; first < NODES; first += 4 * FLOATS) {
        floats sum[3][4];
        single_product(sum, m->factors + p * TILE_CHUNK, TILE_CHUNK, 1, m->scaled + first, some->count);
        EACH_SINGLE_SUM(row, v) {
          dot[row] += sum[row][v] * load_floats(m->table + (p + row) * NODES + first + v * FLOATS);
        }
      }
      _Pragma("GCC unroll 3") for (int row = 0; row < 3; row++) {
        found[kind][p + row] = total(to_doubles(dot[row], 0) + to_doubles(dot[row], 1));
      }
    }
    for (int p = 0; p < m->points; p++) all += found[kind][p];
  }
  if (!isfinite(all)) return 0;
  for (int kind = 0; kind < kinds; kind++) {
    const double unit = kind == 0 ? 1 : kind == 1 ? 1 / (m->root * m->root) : 1 / m->root;
    for (int p = 0; p < m->points; p++) out[kind * GROUP_POINTS + p] += unit * found[kind][p];
  }
  return 1;
}
