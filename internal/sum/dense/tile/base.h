// The level that every CPU has: SSE2 on amd64, NEON on arm64.
#define BYTES 16
#define ROWS 3
#define TARGET
#define widen(p) ((wide){(p)[0], (p)[1]})
#if SINGLE
#define BY_PRECISION(in_single, in_double) in_single
#else
#define BY_PRECISION(in_single, in_double) in_double
#endif
#define v_any_less(a, b) ((a)[0] < (b)[0] || (a)[1] < (b)[1] || (a)[W - 2] < (b)[W - 2] || (a)[W - 1] < (b)[W - 1])

#if defined(__x86_64__)
#include <emmintrin.h>
#define v_sqrt(x) ((vec)BY_PRECISION(_mm_sqrt_ps, _mm_sqrt_pd)(x))
#define v_max BY_PRECISION(_mm_max_ps, _mm_max_pd)
#define v_min BY_PRECISION(_mm_min_ps, _mm_min_pd)
#elif defined(__aarch64__)
#include <arm_neon.h>
#define v_sqrt(x) ((vec)BY_PRECISION(vsqrtq_f32, vsqrtq_f64)(x))
#define v_max BY_PRECISION(vmaxq_f32, vmaxq_f64)
#define v_min BY_PRECISION(vminq_f32, vminq_f64)
#else
#define v_sqrt(x) BY_PRECISION(((vec){sqrtf((x)[0]), sqrtf((x)[1]), sqrtf((x)[2]), sqrtf((x)[3])}), ((vec){sqrt((x)[0]), sqrt((x)[1])}))
#define v_max(a, b) choose((a) > (b), a, b)
#define v_min(a, b) choose((a) < (b), a, b)
#endif

#include "loops.h"
