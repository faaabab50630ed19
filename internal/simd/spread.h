// Spreading a group onto its tiles, and collecting from them, a chunk of tiles at a time.
// Each chunk goes in single precision if the lattice allows that and floats can hold it, and otherwise in double.
// Both leave out the factor exp(−k‖ε‖²), which is the same for all points.

// scratch_space has room for both precisions.
typedef struct {
  meeting in_double;
  single_meeting in_single __attribute__((aligned(64)));
} scratch_space;

_Static_assert(sizeof(scratch_space) + 64 <= 8 * MEETING_DOUBLES, "the scratch space holds both meetings");

INLINE scratch_space *aligned_space(double *scratch) {
  return (scratch_space *)(((uintptr_t)scratch + 63) & ~(uintptr_t)63);
}

// next_chunk lists the links' next tiles, and reports whether there are any.
INLINE int next_chunk(chunk *some, const link **at, const link *end, uint64_t *done) {
  for (some->count = 0; *at < end && some->count < TILE_CHUNK;) {
    const uint64_t left = (*at)->mask & ~*done;
    if (left) {
      some->tile[some->count++] = (*at)->first + __builtin_ctzll(left);
      *done |= left & -left;
    } else {
      ++*at;
      *done = 0;
    }
  }
  return some->count;
}

TARGET static void spread(SPREAD_ARGS) {
  scratch_space *s = aligned_space(scratch);
  const unsigned mode = flush_subnormals();
  const int single = l->single && single_points(&s->in_single, k, y, count, f, l, c);
  int taken = 0; // whether the points are ready in double precision
  chunk some;
  uint64_t done = 0;
  for (const link *at = links; next_chunk(&some, &at, links + n, &done);) {
    if (single && single_tiles(&s->in_single, &some, k, l, c, tiles, -1)) {
      single_spread(&s->in_single, &some, tiles);
      continue;
    }
    if (!taken) take_points(&s->in_double, k, y, count, f, l, c);
    taken = 1;
    take_tiles(&s->in_double, &some, k, l, c, tiles, -1);
    double_spread(&s->in_double, &some, tiles);
  }
  restore_subnormals(mode);
}

// collect sums the linked tiles at a group's points, times exp of the group's plane.
// With moments out has further runs of GROUP_POINTS: for ‖w‖², and for w on each axis.
TARGET static void collect(COLLECT_ARGS) {
  scratch_space *s = aligned_space(scratch);
  const int kinds = moments ? 2 + k->dim : 1;
  memset(out, 0, sizeof(double) * GROUP_POINTS * (size_t)kinds);
  const unsigned mode = flush_subnormals();
  const int single = l->single && single_points(&s->in_single, k, x, count, NULL, l, c);
  int taken = 0;
  chunk some;
  uint64_t done = 0;
  for (const link *at = links; next_chunk(&some, &at, links + n, &done);) {
    const int fits = single && single_tiles(&s->in_single, &some, k, l, c, tiles, 1);
    if (fits && single_collect(&s->in_single, &some, tiles, kinds, out)) continue;
    if (!taken) take_points(&s->in_double, k, x, count, NULL, l, c);
    taken = 1;
    take_tiles(&s->in_double, &some, k, l, c, tiles, 1);
    double_collect(&s->in_double, &some, l, tiles, kinds, out);
  }
  restore_subnormals(mode);
}
