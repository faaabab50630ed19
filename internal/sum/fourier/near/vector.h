// Loads, reductions and the packing of chosen lanes, in either precision.
#include "../../../simd/lanes.h"

#define UNROLLED _Pragma("GCC unroll 8")

typedef real loose __attribute__((vector_size(BYTES), aligned(sizeof(real))));
INLINE vec load(const real *p) { return *(const loose *)p; }
INLINE void store(real *p, vec v) { *(loose *)p = v; }

// whole_vectors rounds a count up to a multiple of W.
INLINE int whole_vectors(int n) { return (n + W - 1) & -W; }

INLINE bits lane_numbers(void) {
  bits lanes;
  _Pragma("GCC unroll 16") for (int lane = 0; lane < W; lane++) lanes[lane] = lane;
  return lanes;
}

// exchange swaps the lanes that are a step apart, which is a power of two.
INLINE vec exchange(vec v, int step) {
#if defined(__clang__) // it lacks GCC's builtin
  vec swapped = v;
  for (int lane = 0; lane < W; lane++) swapped[lane] = v[lane ^ step];
  return swapped;
#else
  return __builtin_shuffle(v, lane_numbers() ^ step);
#endif
}

// FOLD combines all the lanes of v, in log W steps, and leaves the result in each.
#define FOLD(v, combine) UNROLLED for (int step = W / 2; step > 0; step /= 2) v = combine(v, exchange(v, step))

INLINE vec v_add(vec a, vec b) { return a + b; }

INLINE real total(vec v) {
  FOLD(v, v_add);
  return v[0];
}

INLINE real largest(vec v) {
  FOLD(v, v_max);
  return v[0];
}

INLINE real smallest(vec v) {
  FOLD(v, v_min);
  return v[0];
}

// A packing is made from a mask, which has a bit for each lane. pack writes the lanes with a bit one after another,
// and may write W values. count_lanes says how many of them count.
#if BYTES == 64
typedef unsigned packing;
INLINE packing packing_of(unsigned mask) { return mask; }
INLINE void pack(real *p, vec v, packing mask) { store(p, X86(maskz_compress)(mask, v)); }
INLINE int count_lanes(unsigned mask) { return __builtin_popcount(mask); }
#elif BYTES == 32
// AVX2 cannot compress, but it can permute 32-bit words.
typedef int32_t packing __attribute__((vector_size(BYTES)));
static packing packings[1 << W];

__attribute__((constructor)) static void list_packings(void) {
  for (int mask = 0; mask < 1 << W; mask++) {
    int n = 0;
    for (int word = 0; word < 8; word++) {
      int lane = word * W / 8;
      if (mask >> lane & 1) packings[mask][n++] = word;
    }
  }
}

INLINE packing packing_of(unsigned mask) { return packings[mask]; }
INLINE void pack(real *p, vec v, packing words) { store(p, (vec)_mm256_permutevar8x32_ps((__m256)v, (__m256i)words)); }
INLINE int count_lanes(unsigned mask) { return __builtin_popcount(mask); }
#else
typedef unsigned packing;
INLINE packing packing_of(unsigned mask) { return mask; }
INLINE void pack(real *p, vec v, packing mask) {
  UNROLLED for (int lane = 0; lane < W; lane++) {
    *p = v[lane];
    p += mask >> lane & 1;
  }
}
INLINE int count_lanes(unsigned mask) {
  static const uint8_t counts[] = {0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4};
  return counts[mask];
}
#endif
