// Sums a block of targets, for the level and the precision that the including file has described.
//
// The run of targets is halved again and again, and each half keeps the candidates within reach of its box.
// When halving no longer pays, each target picks its pairs from the candidates that are left.
#include "work.h"

#include "gather.h"
#include "pairs.h"

// The prices of halving, in units of testing one candidate against one target. They are tuned on BenchmarkSum.
#define FILTER_PRICE 2.5f    // for each candidate
#define HALVING_PRICE 300.0f

typedef struct {
  real min[3], max[3];
} box;

// bound returns the box of the targets lo to hi − 1.
INLINE box bound(int dim, const work *k, int lo, int hi) {
  box b = {0};
  AXES(a) {
    vec first = splat(k->x[a][lo]);
    vec min = first;
    vec max = first;
    for (int i = lo; i < hi; i += W) {
      vec x = choose(lane_numbers() < hi - i, load(k->x[a] + i), first);
      min = v_min(min, x);
      max = v_max(max, x);
    }
    b.min[a] = smallest(min);
    b.max[a] = largest(max);
  }
  return b;
}

// filter copies the candidates within reach of a box to a new list at `start`, which may be where they are.
INLINE list filter(int dim, work *k, list from, const box *b, int start) {
  vec min[3], max[3];
  AXES(a) {
    min[a] = splat(b->min[a]);
    max[a] = splat(b->max[a]);
  }
  vec reach2 = splat(k->reach2);
  ptrdiff_t n = start;
  for (ptrdiff_t j = from.start; j < from.start + from.count; j += W) {
    vec y[3];
    vec square = {0};
    AXES(a) {
      y[a] = load(k->stack[a] + j);
      vec gap = y[a] - v_min(v_max(y[a], min[a]), max[a]);
      square = a == 0 ? gap * gap : square + gap * gap;
    }
    vec weight = load(k->stack[WEIGHT] + j);
    unsigned within = v_any_less(square, reach2);
    packing chosen = packing_of(within);
    AXES(a) pack(k->stack[a] + n, y[a], chosen);
    pack(k->stack[WEIGHT] + n, weight, chosen);
    n += count_lanes(within);
  }
  list kept = {start, n - start};
  pad(k, kept);
  return kept;
}

// halving_pays weighs the candidates that the halves of a box would lose against the price of filtering them.
INLINE int halving_pays(int dim, const work *k, const box *b, int targets, int candidates) {
  real side = 0;
  AXES(a) side = b->max[a] - b->min[a] > side ? b->max[a] - b->min[a] : side;
  // Candidates lie along the longest side and, on average, ¾ of a reach past each of its ends.
  real lost = 0.5f - 0.75f * k->reach / (side + 1.5f * k->reach);
  return lost * targets * candidates > FILTER_PRICE * candidates + HALVING_PRICE;
}

// middle returns where to cut a run of two or more targets: at the longest jump of the Morton curve in its middle half.
INLINE int middle(const work *k, int lo, int hi) {
  int margin = (hi - lo) / 4;
  int last = lo + margin;
  real longest = k->jump[last];
  for (int i = last + 1; i < hi - 1 - margin; i++) {
    last = k->jump[i] > longest ? i : last;
    longest = k->jump[i] > longest ? k->jump[i] : longest;
  }
  return last + 1;
}

TARGET static void descend(work *k, int lo, int hi, list from, int start);

// descend_in sums the targets lo to hi − 1. It keeps their candidates on the stack from `start` on.
INLINE void descend_in(int dim, work *k, int lo, int hi, list from, int start) {
  box b = bound(dim, k, lo, hi);
  list near = filter(dim, k, from, &b, start);
  if (near.count == 0) return;
  int above = start + whole_vectors(near.count) + W;
  int has_room = above + near.count <= STACK;
  if (!has_room || !halving_pays(dim, k, &b, hi - lo, near.count)) {
    list_rows(dim, k, lo, hi, near);
    return;
  }
  int mid = middle(k, lo, hi);
  descend(k, lo, mid, near, above);
  if (k->own) {
    near.count -= mid - lo;
    pad(k, near);
  }
  descend(k, mid, hi, near, start);
}

TARGET static void descend(work *k, int lo, int hi, list from, int start) {
  BY_DIM(k->dim, descend_in, k, lo, hi, from, start);
}

TARGET void SUM_BLOCK(NEAR_ARGS) {
  work *k = (work *)(((uintptr_t)scratch + CACHE_LINE - 1) & -(uintptr_t)CACHE_LINE);
  k->f = f;
  k->table = table;
  for (int power = 0; power <= f->degree; power++) k->coef[power] = f->coef[power];
  k->reach = BY_PRECISION(1, f->reach);
  k->reach2 = k->reach * k->reach;
  k->rate = BY_PRECISION(f->rate * f->reach, f->rate);
  k->scale = weight_unit(block, spans, w);
  k->dim = block->dim;
  k->own = block->own;
  k->out = out;
  k->row_count = 0;
  k->pair_count = 0;

  BY_DIM(k->dim, gather_targets, k, block, x);
  list all = BY_DIM(k->dim, gather_sources, k, block, spans, y, w, k->scale);
  descend(k, 0, block->hi - block->lo, all, 0);
  if (k->row_count > 0) sum_rows(k);
}
