// The working memory of one call.
#include "near.h"
#include "vector.h"

enum {
  U = 6,           // the vectors whose polynomials are in flight at once, to hide the latency of each operation
  STEP = U * W,
  WEIGHT = 3,      // the column of the candidates' weights, after those of their coordinates
  BATCH = 1024,    // the pairs that are listed before they are summed; they stay in the first cache
  SKEW = 336,      // pads a column, and keeps columns from lying a multiple of 4 KiB apart
  MAX_LIST = MAX_SOURCES + MAX_TARGETS,
  STACK = 4 * MAX_LIST,
};

// list is a run of the stack of candidates. It starts at a whole vector, and a vector of padding follows it.
typedef struct {
  int start, count;
} list;

// row says that a target's pairs end here. They start where those of the row before it end.
typedef struct {
  int target, end;
} row;

typedef struct {
  real x[3][MAX_TARGETS + 2 * W]; // the targets
  real jump[MAX_TARGETS + 2 * W]; // the squared distance from each target to the next
  real stack[4][STACK + SKEW];    // the candidates of a group of targets, after those of the groups that hold it

  // Pairs within reach. Each row is padded to whole vectors, with weights of 0.
  real square[BATCH + MAX_LIST + SKEW];    // d²
  real weight[3][BATCH + MAX_LIST + SKEW]; // for a slope, times x − y on each axis
  real value[BATCH + MAX_LIST + SKEW];
  row rows[MAX_TARGETS];
  int row_count, pair_count;

  const near_function *f;
  const double *table;
  real coef[MAX_NEAR_DEGREE + 1];
  real reach, reach2, rate; // in the unit of the coordinates above
  double scale;             // multiplies the sums
  int dim, own;
  double *out;
} work;

enum { CACHE_LINE = 64 };
_Static_assert(sizeof(work) + CACHE_LINE <= SCRATCH_BYTES, "the scratch is too small");

// BY_DIM calls an inline function with the dimension as a constant, for its first argument.
#define BY_DIM(dim, function, ...) \
  ((dim) == 3 ? function(3, __VA_ARGS__) : (dim) == 2 ? function(2, __VA_ARGS__) : function(1, __VA_ARGS__))
#define AXES(a) UNROLLED for (int a = 0; a < dim; a++)

// pad ends a list with a vector of candidates that are out of every reach.
INLINE void pad(work *k, list l) { store(k->stack[0] + l.start + l.count, splat(INFINITY)); }
