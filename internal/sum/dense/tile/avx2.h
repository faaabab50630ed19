#include <immintrin.h>

#define BYTES 32
#define ROWS 4
#define TARGET __attribute__((target("avx2,fma")))
#if SINGLE
#define v_sqrt(x) ((vec)_mm256_sqrt_ps(x))
#define v_max _mm256_max_ps
#define v_min _mm256_min_ps
#define v_any_less(a, b) _mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_LT_OQ))
#else
#define v_sqrt(x) ((vec)_mm256_sqrt_pd(x))
#define v_max _mm256_max_pd
#define v_min _mm256_min_pd
#define v_any_less(a, b) _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ))
#endif
#define widen(p) _mm256_cvtps_pd(_mm_loadu_ps(p))

#include "loops.h"
