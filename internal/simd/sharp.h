// The loops of log-sums whose kernel is narrow against the data, as one table
// of functions for each vector level.
// Points in a tree of fans have up to MOST_AXES axes. Elsewhere they have at most three, and boxes have three, the missing ones 0.
#ifndef MASSDIST_SHARP_H
#define MASSDIST_SHARP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
  FAN = 8,                   // children of a node in the tree of sources
  BLOCK = 32,                // rows that share a list of sources
  MOST_AXES = 12,            // of those rows and sources
  LIST_SLACK = 16,           // entries past a list's end that may be written
  NODES = 64,                // of a tile, as 8 outer by 8 inner offsets
  GROUP_POINTS = 64,         // the most points that go to tiles together
  MEETING_DOUBLES = 19200,   // of scratch space, for a group and its tiles
  LOG_SPOILT = 24,           // the log of a loss that counts as any larger one
  EXP_TERMS = 14,
  LONGEST_SERIES = 20,       // the highest order of a Taylor series in two dimensions
  LONGEST_SOLID_SERIES = 12, // and in three
  MOST_TERMS = 455,          // of either series
};

// decay is exp(−lambda·d^r), with a polynomial for 2ˣ on ±½.
typedef struct {
  int dim, degree;
  double lambda, r;
  double coef[EXP_TERMS];
} decay;

// slab is a box with the plane top + slope·(x − centre) over it.
typedef struct {
  double centre[3], half[3], slope[3], top;
} slab;

// fan is eight slabs side by side, each above the log-weights of the sources
// lo to hi − 1, as is the constant peak. A leaf has no child; an empty slot has a peak of −∞.
typedef struct {
  double top[FAN], peak[FAN], log_count[FAN];
  int32_t lo[FAN], hi[FAN], child[FAN];
} fan;

// fan_axis is the slabs of a fan along one axis. Those of fan number id start at id·dim.
typedef struct {
  double centre[FAN], half[FAN], slope[FAN];
} fan_axis;

// block is some rows that lie close together. The plane of `under` and the constant `lowest` lie under their floors.
typedef struct {
  int32_t rows, start;
  int32_t winner[BLOCK]; // the source whose exponent is each row's floor
  bool known;            // whether the winners of an earlier call are given
  double floor[BLOCK], x[MOST_AXES][BLOCK];
  struct {
    double centre[MOST_AXES], half[MOST_AXES], slope[MOST_AXES], top;
  } under;
  double lowest;
  double sums[2 + MOST_AXES][BLOCK]; // over exp(floor): of the terms, of term·cost, and of term·∇cost
} block;

// screened is what a list leaves out, and how many sources were looked at one by one to make it.
typedef struct {
  double dropped;
  int64_t tried;
} screened;

// lattice is the nodes of a tile about its centre: node 8o + i lies at outer[·][o] + inner[·][i].
typedef struct {
  double outer[3][8], inner[3][8];
  int64_t single; // whether sums may go in single precision
} lattice;

// tile holds a function on its nodes, over exp of its plane. It fills whole lines of the cache.
typedef struct {
  double values[NODES];
  slab plane;
  double unused[6];
} tile;

// link joins a group to the tiles first + k for each bit k of a mask.
typedef struct {
  uint64_t mask;
  int32_t first, from;
} link;

// group is the points lo to hi − 1, within a slab.
typedef struct {
  slab plane;
  int32_t lo, hi;
} group;

// These three are described in taylor.go.
typedef struct {
  double centre[3], radius;
  int32_t lo, hi;
} ball;

typedef struct {
  ball ball;
  double top, mass, mean[3], square, bulk;
} cluster;

typedef struct {
  double offset[3], factor;
  int32_t slot, order;
} remote;

#define CLOUD const double *y, ptrdiff_t count, const double *f
#define FIT_ARGS const decay *k, CLOUD, fan *node, fan_axis *axes
#define PEAK_ARGS const decay *k, CLOUD, const fan *fans, const fan_axis *axes, block *b
#define SCREEN_ARGS \
  const decay *k, CLOUD, const fan *fans, const fan_axis *axes, const block *b, double least, int32_t *list, \
  screened *out
#define SUM_ARGS const decay *k, CLOUD, block *b, const int32_t *list, int n, int moments
#define ABOVE_ARGS \
  const decay *k, CLOUD, const block *b, const int32_t *list, int n, int32_t *counts, int32_t *sources, \
  float *excess, double *scratch
#define LINE_ARGS const decay *k, CLOUD, const double *x, ptrdiff_t rows, double cut, double *out
#define REACH_ARGS \
  int dim, double rate, const group *groups, const int32_t *ids, int n, slab *cubes, int count, int aim, double *out
#define WEIGH_ARGS int dim, CLOUD, group *g
#define SIFT_ARGS int32_t *kept, const int32_t *ids, const double *bounds, int n, double least, double top, double *sums
#define CHARGE_ARGS \
  int32_t *kept, const int32_t *ids, const double *bounds, int n, double least, double if_kept, double if_dropped, \
  int64_t *lost
#define SPREAD_ARGS \
  const decay *k, CLOUD, const lattice *l, const group *c, const link *links, int n, tile *tiles, double *scratch
#define COLLECT_ARGS \
  const decay *k, const double *x, ptrdiff_t count, const lattice *l, const group *c, const link *links, int n, \
  const tile *tiles, int moments, double *out, double *scratch
#define SUMMARISE_ARGS const decay *k, CLOUD, cluster *c, int norm, int p, double *moments
#define SERIES_ARGS \
  const decay *k, const double *x, ptrdiff_t count, const ball *c, const remote *far, int n, const double *moments, \
  int kept, int cost, double *out

typedef struct {
  void (*fit)(FIT_ARGS);
  void (*peaks)(PEAK_ARGS);
  int (*screen)(SCREEN_ARGS);
  void (*sum)(SUM_ARGS);
  int (*above)(ABOVE_ARGS);
  void (*line)(LINE_ARGS);
  void (*reach)(REACH_ARGS);
  void (*weigh)(WEIGH_ARGS);
  int (*sift)(SIFT_ARGS);
  int (*charge)(CHARGE_ARGS);
  void (*spread)(SPREAD_ARGS);
  void (*collect)(COLLECT_ARGS);
  void (*summarise)(SUMMARISE_ARGS);
  void (*add_series)(SERIES_ARGS);
} sharp_loops;

#endif
