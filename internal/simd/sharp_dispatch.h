// What Go calls of sharp.h: cgo cannot call through a function pointer itself.
#include "simd.h"

static inline void call_fit(const level *on, FIT_ARGS) { on->sharp->fit(k, y, count, f, node, axes); }
static inline void call_peaks(const level *on, PEAK_ARGS) { on->sharp->peaks(k, y, count, f, fans, axes, b); }
static inline int call_screen(const level *on, SCREEN_ARGS) {
  return on->sharp->screen(k, y, count, f, fans, axes, b, least, list, out);
}
static inline void call_sum(const level *on, SUM_ARGS) { on->sharp->sum(k, y, count, f, b, list, n, moments); }
static inline int call_above(const level *on, ABOVE_ARGS) {
  return on->sharp->above(k, y, count, f, b, list, n, counts, sources, excess, scratch);
}
static inline void call_line(const level *on, LINE_ARGS) { on->sharp->line(k, y, count, f, x, rows, cut, out); }
static inline void call_reach(const level *on, REACH_ARGS) {
  on->sharp->reach(dim, rate, groups, ids, n, cubes, count, aim, out);
}
static inline void call_weigh(const level *on, WEIGH_ARGS) { on->sharp->weigh(dim, y, count, f, g); }
static inline int call_sift(const level *on, SIFT_ARGS) {
  return on->sharp->sift(kept, ids, bounds, n, least, top, sums);
}
static inline int call_charge(const level *on, CHARGE_ARGS) {
  return on->sharp->charge(kept, ids, bounds, n, least, if_kept, if_dropped, lost);
}
static inline void call_spread(const level *on, SPREAD_ARGS) {
  on->sharp->spread(k, y, count, f, l, c, links, n, tiles, scratch);
}
static inline void call_collect(const level *on, COLLECT_ARGS) {
  on->sharp->collect(k, x, count, l, c, links, n, tiles, moments, out, scratch);
}
static inline void call_summarise(const level *on, SUMMARISE_ARGS) {
  on->sharp->summarise(k, y, count, f, c, norm, p, moments);
}
static inline void call_add_series(const level *on, SERIES_ARGS) {
  on->sharp->add_series(k, x, count, c, far, n, moments, kept, cost, out);
}
