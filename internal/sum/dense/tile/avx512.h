#include <immintrin.h>

#define BYTES 64
#define ROWS 8
#define TARGET __attribute__((target("avx512f,avx512dq,avx512vl,avx2,fma")))
#if SINGLE
#define v_sqrt(x) ((vec)_mm512_sqrt_ps(x))
#define v_max _mm512_max_ps
#define v_min _mm512_min_ps
#define v_any_less(a, b) _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ)
#else
#define v_sqrt(x) ((vec)_mm512_sqrt_pd(x))
#define v_max _mm512_max_pd
#define v_min _mm512_min_pd
#define v_any_less(a, b) _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ)
#endif
#define widen(p) _mm512_cvtps_pd(_mm256_loadu_ps(p))

#include "loops.h"
