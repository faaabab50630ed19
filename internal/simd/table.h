// Lookups in a table of a function of d², on the vectors of lanes.h in double precision. Package tile shares this file.
// table.go makes the tables, and describes them.
#include <string.h>

// A table is rows of TERMS doubles. The first row is a header, and each other is a polynomial.
enum { TERMS = 8 };
enum { TABLE_LO, TABLE_HI, TABLE_BITS };  // the header: the range of d², and the bits of a mantissa that choose a row
enum { ZERO_ROW, NAN_ROW, FIRST_SEGMENT }; // the rows after it

#define MANTISSA 0x000fffffffffffffu
#define BITS_OF_TWO 0x4000000000000000u

// table_at returns the function at d², or NaN where the table does not hold it.
static inline double table_at(const double *table, double d2) {
  if (d2 == 0) return table[TERMS];
  if (!(d2 >= table[TABLE_LO] && d2 < table[TABLE_HI])) return NAN;
  const int kept = (int)table[TABLE_BITS];
  uint64_t word, first;
  memcpy(&word, &d2, sizeof word);
  memcpy(&first, table + TABLE_LO, sizeof first);
  const double *coef = table + TERMS * (1 + FIRST_SEGMENT + ((word - first) >> (52 - kept)));
  word = (word << kept & MANTISSA) | BITS_OF_TWO;
  double t, sum = 0;
  memcpy(&t, &word, sizeof t);
  for (int k = TERMS - 1; k >= 0; k--) sum = sum * (t - 3) + coef[k];
  return sum;
}

#if BYTES >= 32
// four_rows returns four polynomials, each at its own t. The rows' halves are joined before they are transposed,
// which halves the shuffles.
INLINE __m256d four_rows(const double *rows, const uint64_t *at, __m256d t) {
  const __m256d t2 = t * t, t4 = t2 * t2;
  const __m256d factor[4] = {_mm256_permute4x64_pd(t4, 0x00), _mm256_permute4x64_pd(t4, 0x55),
                             _mm256_permute4x64_pd(t4, 0xaa), _mm256_permute4x64_pd(t4, 0xff)};
  __m256d cubic[4];
  _Pragma("GCC unroll 4") for (int lane = 0; lane < 4; lane++) {
    cubic[lane] = _mm256_loadu_pd(rows + at[lane]) + factor[lane] * _mm256_loadu_pd(rows + at[lane] + 4);
  }
  const __m256d even01 = _mm256_unpacklo_pd(cubic[0], cubic[1]), odd01 = _mm256_unpackhi_pd(cubic[0], cubic[1]);
  const __m256d even23 = _mm256_unpacklo_pd(cubic[2], cubic[3]), odd23 = _mm256_unpackhi_pd(cubic[2], cubic[3]);
  const __m256d low = _mm256_permute2f128_pd(even01, even23, 0x20) + t * _mm256_permute2f128_pd(odd01, odd23, 0x20);
  const __m256d high = _mm256_permute2f128_pd(even01, even23, 0x31) + t * _mm256_permute2f128_pd(odd01, odd23, 0x31);
  return low + t2 * high;
}
#endif

// polynomials returns for each lane the polynomial that starts at its offset in rows, at its t.
INLINE vec polynomials(const double *rows, const uint64_t at[W], vec t) {
#if BYTES == 64
  const __m256d low = four_rows(rows, at, _mm512_castpd512_pd256(t));
  const __m256d high = four_rows(rows, at + 4, _mm512_extractf64x4_pd(t, 1));
  return _mm512_insertf64x4(_mm512_castpd256_pd512(low), high, 1);
#elif BYTES == 32
  return four_rows(rows, at, t);
#else
  vec sum = {0};
  _Pragma("GCC unroll 8") for (int k = TERMS - 1; k >= 0; k--) sum = sum * t + (vec){rows[at[0] + k], rows[at[1] + k]};
  return sum;
#endif
}

// MOST_LOOKUPS is the most vectors of one call of v_table.
enum { MOST_LOOKUPS = 8 };

// v_table is table_at for n vectors, in place. It finds all rows before it reads any, so that the reads overlap.
INLINE void v_table(const double *table, vec *d2, int n) {
  const vec lo = splat(table[TABLE_LO]), hi = splat(table[TABLE_HI]);
  const int kept = (int)table[TABLE_BITS];
  uint64_t at[MOST_LOOKUPS][W];
  _Pragma("GCC unroll 8") for (int u = 0; u < n; u++) {
    const ubits word = (ubits)d2[u], inside = (ubits)((d2[u] >= lo) & (d2[u] < hi));
    const ubits segment = ((word - (ubits)lo) >> (52 - kept)) + FIRST_SEGMENT;
    const ubits row = (inside & segment) | (~inside & (ubits)(d2[u] != 0) & NAN_ROW);
    const ubits offset = row * TERMS;
    memcpy(at[u], &offset, sizeof offset);
    d2[u] = (vec)((word << kept & MANTISSA) | BITS_OF_TWO) - 3;
  }
  __asm__("" : "+m"(at)); // reading the offsets from memory is quicker than extracting them from their vectors
  _Pragma("GCC unroll 8") for (int u = 0; u < n; u++) d2[u] = polynomials(table + TERMS, at[u], d2[u]);
}
