#include <immintrin.h>

#define W 8
#define LEVEL level_avx512
#define TARGET __attribute__((target("avx512f,avx512dq,avx512vl,avx2,fma")))
#define INLINE TARGET static inline __attribute__((always_inline))

typedef double vec __attribute__((vector_size(64)));

INLINE vec v_sqrt(vec x) { return _mm512_sqrt_pd(x); }
INLINE vec v_max(vec a, vec b) { return _mm512_max_pd(a, b); }
INLINE int v_any_less(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }

#include "loops.h"
