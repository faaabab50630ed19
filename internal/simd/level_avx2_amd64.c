#include <immintrin.h>

#define W 4
#define LEVEL level_avx2
#define TARGET __attribute__((target("avx2,fma")))
#define INLINE TARGET static inline __attribute__((always_inline))

typedef double vec __attribute__((vector_size(32)));

INLINE vec v_sqrt(vec x) { return _mm256_sqrt_pd(x); }
INLINE vec v_max(vec a, vec b) { return _mm256_max_pd(a, b); }
INLINE vec v_min(vec a, vec b) { return _mm256_min_pd(a, b); }
INLINE int v_any_less(vec a, vec b) { return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ)); }

#include "loops.h"
