// The level that every CPU has: SSE2 on amd64, NEON on arm64.
#define W 2
#define LEVEL level_base
#define TARGET
#define INLINE static inline __attribute__((always_inline))

typedef double vec __attribute__((vector_size(16)));

#if defined(__x86_64__)
#include <emmintrin.h>
INLINE vec v_sqrt(vec x) { return _mm_sqrt_pd(x); }
INLINE vec v_max(vec a, vec b) { return _mm_max_pd(a, b); }
#elif defined(__aarch64__)
#include <arm_neon.h>
INLINE vec v_sqrt(vec x) { return vsqrtq_f64(x); }
INLINE vec v_max(vec a, vec b) { return vmaxq_f64(a, b); }
#else
INLINE vec v_sqrt(vec x) { return (vec){__builtin_sqrt(x[0]), __builtin_sqrt(x[1])}; }
INLINE vec v_max(vec a, vec b) { return (vec){a[0] > b[0] ? a[0] : b[0], a[1] > b[1] ? a[1] : b[1]}; }
#endif
INLINE vec v_min(vec a, vec b) { return -v_max(-a, -b); }
INLINE int v_any_less(vec a, vec b) { return (a[0] < b[0]) | (a[1] < b[1]) << 1; }

#include "loops.h"
