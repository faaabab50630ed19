// The vector type and its primitives, for one instruction set and one precision. Package tile shares this file.
// The including file defines BYTES, the width of a vector: 64 for AVX-512, 32 for AVX2, or 16 for what every
// CPU has (SSE2 on amd64, NEON on arm64). It may set SINGLE to 1 for floats, and VEC_ALIGN to a smaller alignment.
#include <math.h>
#include <stdint.h>

#if SINGLE
typedef float real;
typedef int32_t integer;
typedef uint32_t natural;
#define BY_PRECISION(in_single, in_double) in_single
#else
typedef double real;
typedef int64_t integer;
typedef uint64_t natural;
#define BY_PRECISION(in_single, in_double) in_double
#endif

#ifndef VEC_ALIGN
#define VEC_ALIGN BYTES
#endif

enum { W = BYTES / sizeof(real) }; // the lanes of a vector
typedef real vec __attribute__((vector_size(BYTES), aligned(VEC_ALIGN)));
typedef integer bits __attribute__((vector_size(BYTES)));
typedef natural ubits __attribute__((vector_size(BYTES)));

// Each instruction set gives v_sqrt, v_max, v_min, and v_any_less, which has a bit for each lane where a < b.
#if BYTES == 64
#include <immintrin.h>
#define TARGET __attribute__((target("avx512f,avx512dq,avx512vl,avx2,fma")))
#define X86(name) BY_PRECISION(_mm512_##name##_ps, _mm512_##name##_pd)
#define ANY_LESS(a, b) BY_PRECISION(_mm512_cmp_ps_mask(a, b, _CMP_LT_OQ), _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ))
#elif BYTES == 32
#include <immintrin.h>
#define TARGET __attribute__((target("avx2,fma")))
#define X86(name) BY_PRECISION(_mm256_##name##_ps, _mm256_##name##_pd)
#define ANY_LESS(a, b) \
  X86(movemask)(BY_PRECISION(_mm256_cmp_ps(a, b, _CMP_LT_OQ), _mm256_cmp_pd(a, b, _CMP_LT_OQ)))
#elif defined(__x86_64__)
#include <emmintrin.h>
#define TARGET
#define X86(name) BY_PRECISION(_mm_##name##_ps, _mm_##name##_pd)
#define ANY_LESS(a, b) X86(movemask)(X86(cmplt)(a, b))
#else
#define TARGET
#define LESS_BIT(a, b, lane) ((a)[lane] < (b)[lane]) << (lane)
#define ANY_LESS(a, b) (LESS_BIT(a, b, 0) | LESS_BIT(a, b, 1) | LESS_BIT(a, b, W - 2) | LESS_BIT(a, b, W - 1))
#endif

#define INLINE TARGET static inline __attribute__((always_inline))

// HOLD keeps a loaded vector in its register. With AVX-512, GCC would load it again for each product that uses it.
#if BYTES == 64
#define HOLD(v) __asm__("" : "+v"(v))
#else
#define HOLD(v) (void)(v)
#endif

INLINE vec splat(real x) { return x - (vec){0}; }
INLINE vec keep(bits mask, vec v) { return (vec)(mask & (bits)v); }
INLINE vec choose(bits mask, vec yes, vec no) { return (vec)((mask & (bits)yes) | (~mask & (bits)no)); }
INLINE int v_any_less(vec a, vec b) { return ANY_LESS(a, b); }

#if defined(X86)
INLINE vec v_sqrt(vec x) { return X86(sqrt)(x); }
INLINE vec v_max(vec a, vec b) { return X86(max)(a, b); }
INLINE vec v_min(vec a, vec b) { return X86(min)(a, b); }
#elif defined(__aarch64__)
#include <arm_neon.h>
INLINE vec v_sqrt(vec x) { return BY_PRECISION(vsqrtq_f32, vsqrtq_f64)(x); }
INLINE vec v_max(vec a, vec b) { return BY_PRECISION(vmaxq_f32, vmaxq_f64)(a, b); }
INLINE vec v_min(vec a, vec b) { return BY_PRECISION(vminq_f32, vminq_f64)(a, b); }
#else
INLINE vec v_sqrt(vec x) {
  for (int lane = 0; lane < W; lane++) x[lane] = BY_PRECISION(sqrtf, sqrt)(x[lane]);
  return x;
}
INLINE vec v_max(vec a, vec b) { return choose(a > b, a, b); }
INLINE vec v_min(vec a, vec b) { return choose(a < b, a, b); }
#endif

// The Taylor series of 2ˣ: log(2)ᵏ/k!.
static const real taylor2[] = {
    1.0, 0.6931471805599453, 0.24022650695910072, 0.05550410866482158,
    0.009618129107628477, 0.0013333558146428443, 0.0001540353039338161, 1.5252733804059841e-05,
    1.321548679014431e-06, 1.01780860092397e-07, 7.054911620801123e-09, 4.4455382718708116e-10,
    2.5678435993488206e-11, 1.3691488853904128e-12};
