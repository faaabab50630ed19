// The loops over tiles, as one table of functions for each vector level and precision.
#ifndef MASSDIST_TILE_H
#define MASSDIST_TILE_H

#include <stddef.h>
#include <stdint.h>

enum {
  BLOCK = 96,      // the sources of a tile; a multiple of every level's panel
  WORD = 32,       // the points whose labels share a word
  LABELLINGS = 64, // that one walk along a line serves
  POWERS = 4,      // the moments of a cell on a line
};

enum { PLAIN, GAUSS, DECAY, TABLE };

// radial is base(ρ)·ρ^power, with ρ² = d² + shift and a base of 1, 2^(−rate·ρ²) or 2^(−rate·ρ).
// In double precision it may be a table instead, as package simd makes them.
typedef struct {
  int base, power;
  double shift, rate;
  const double *table;
} radial;

// gibbs is exp(−lambda·d^r), by a polynomial of some degree.
typedef struct {
  int degree;
  double lambda, r;
} gibbs;

// cloud is n points twice: as given, axis by axis, and centred and scaled, panel by panel.
typedef struct {
  int dim;
  ptrdiff_t n;
  double unit; // the scale
  const double *given;
  void *panels, *norms;
} cloud;

// strip is one panel of targets against the sources lo to hi − 1, which are whole blocks.
// A pair is near if d² + soft < share·2‖x‖².
typedef struct {
  cloud x, y;
  ptrdiff_t first, lo, hi;
  double share, soft;
} strip;

// entry is a pair whose exponent is above its target's floor.
typedef struct {
  int32_t lane, source;
  float excess;
} entry;

// terms are those of one panel of targets with n of the sources: a run of lanes for each.
typedef struct {
  ptrdiff_t n;
  int32_t *sources;
  float *values;
} terms;

// Each loop is listed as its result, name, parameters and arguments. Structures that hold Go's pointers go by value, as cgo demands.
#define STRIP_LOOPS(LOOP) \
  LOOP(void, sums, (strip s, radial k, const double *w, double *out), (s, k, w, out)) \
  LOOP(void, labelled_forms, \
       (strip s, radial k, const uint32_t *labels, int count, double one, double zero, void *room, double *out, \
        const double *w, double *w_sums), \
       (s, k, labels, count, one, zero, room, out, w, w_sums)) \
  LOOP(void, octave_sums, (strip s, int count, double *out), (s, count, out)) \
  LOOP(void, pack, (cloud c, const double *centre, ptrdiff_t lo, ptrdiff_t hi), (c, centre, lo, hi))

// These exist in double precision only.
#define DOUBLE_LOOPS(LOOP) \
  LOOP(void, batch, (strip s, radial k, const double *w, ptrdiff_t stride, int vectors, double *out), \
       (s, k, w, stride, vectors, out)) \
  LOOP(void, slopes, (strip s, radial k, const double *w, double *out), (s, k, w, out)) \
  LOOP(void, log_sums, (strip s, const gibbs *k, const double *f, double *state, int means, float *terms, double *tops), \
       (s, k, f, state, means, terms, tops)) \
  LOOP(int, list, (strip s, const gibbs *k, const double *f, const double *floors, entry *out), (s, k, f, floors, out)) \
  LOOP(ptrdiff_t, thin, (terms t, const double *scales, double least), (t, scales, least)) \
  LOOP(void, term_rows, (terms t, const double *v, double *out), (t, v, out)) \
  LOOP(void, term_columns, (terms t, const double *u, double *out), (t, u, out)) \
  LOOP(void, term_logs, (terms t, const double *v, const double *f, double *out), (t, v, f, out)) \
  LOOP(int, term_list, (terms t, const double *v, const double *u, entry *out), (t, v, u, out)) \
  LOOP(void, project, (const double *points, ptrdiff_t n, int dim, const double *centre, const double *axes, double *room, double *out, ptrdiff_t stride), \
       (points, n, dim, centre, axes, room, out, stride)) \
  LOOP(void, walk, (const double *at, const uint64_t *labels, ptrdiff_t n, double one, double zero, double net, double *out), \
       (at, labels, n, one, zero, net, out)) \
  LOOP(void, bin, (const double *at, const uint64_t *labels, ptrdiff_t n, double one, double zero, double scale, double *out), \
       (at, labels, n, one, zero, scale, out))

#define FIELD(type, name, parameters, arguments) type(*name) parameters;

typedef struct {
  int lanes, rows; // the shape of what a product holds in registers
  STRIP_LOOPS(FIELD)
  DOUBLE_LOOPS(FIELD)
} loops;

extern const loops base_single, base_double, avx2_single, avx2_double, avx512_single, avx512_double;

#endif
