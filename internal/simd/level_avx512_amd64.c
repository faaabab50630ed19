#include <immintrin.h>

#define W 8
#define LEVEL level_avx512
#define TARGET __attribute__((target("avx512f,avx512dq,avx512vl,avx2,fma")))
#define INLINE TARGET static inline __attribute__((always_inline))

typedef double vec __attribute__((vector_size(64)));

INLINE vec v_sqrt(vec x) { return _mm512_sqrt_pd(x); }
INLINE vec v_max(vec a, vec b) { return _mm512_max_pd(a, b); }
INLINE vec v_min(vec a, vec b) { return _mm512_min_pd(a, b); }
INLINE int v_any_less(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }

#define HAS_APPEND
INLINE int v_append(int *ids, float *values, const int *id, vec value, int mask) {
  _mm256_storeu_si256((__m256i *)ids, _mm256_maskz_compress_epi32((__mmask8)mask, _mm256_loadu_si256((const __m256i *)id)));
  _mm256_storeu_ps(values, _mm256_maskz_compress_ps((__mmask8)mask, _mm512_cvtpd_ps(value)));
  return __builtin_popcount((unsigned)mask);
}

#include "loops.h"
