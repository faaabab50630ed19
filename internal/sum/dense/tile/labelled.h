// Quadratic forms of many weight vectors that take only two values.
//
// Four sources can be weighed in sixteen ways. A table of those sums turns four
// multiplications for each vector into one addition.

enum { GROUP = 4, WAYS = 1 << GROUP, TABLES = WORD / GROUP };

// tabulate fills the tables of a word of sources.
INLINE void tabulate(vec tables[TABLES][WAYS][ACROSS], vec kernel[WORD][ACROSS], real one, real zero) {
  for (int g = 0; g < TABLES; g++, kernel += GROUP) {
    EACH(v, ACROSS) {
      vec low[4], high[4];
      EACH(way, 4) {
        low[way] = (way & 1 ? one : zero) * kernel[0][v] + (way & 2 ? one : zero) * kernel[1][v];
        high[way] = (way & 1 ? one : zero) * kernel[2][v] + (way & 2 ? one : zero) * kernel[3][v];
      }
      EACH(way, WAYS) tables[g][way][v] = low[way % 4] + high[way / 4];
    }
  }
}

// labelled_forms adds the strip's part of wᵀKw to out, for count vectors. Bit i % WORD of labels[i / WORD · count + p]
// says whether point i weighs one or zero in vector p. There must be room for a panel of numbers for each vector.
// Unless w is null, it also does the work of sums, into w_sums.
TARGET static void labelled_forms(strip s, radial k, const uint32_t *labels, int count, double one, double zero,
                                  void *room, double *out, const double *w, double *w_sums) {
  vec(*rows)[ACROSS] = room, tables[TABLES][WAYS][ACROSS] ALIGNED;
  tile t;
  memset(rows, 0, (size_t)count * sizeof *rows);
  for (ptrdiff_t lo = s.lo; lo < s.hi; lo += BLOCK) {
    squares(&t, &s, lo);
    apply(&t, &k);
    if (w) add_sums(&t, w + lo, w_sums);
    if (lo + BLOCK > s.y.n) memset(t.at[s.y.n - lo], 0, (size_t)(lo + BLOCK - s.y.n) * sizeof t.at[0]);
    for (int j = 0; j < BLOCK && lo + j < s.y.n; j += WORD) {
      tabulate(tables, t.at + j, (real)one, (real)zero);
      const uint32_t *words = labels + (lo + j) / WORD * count;
      for (int p = 0; p < count; p++) {
        const uint32_t word = words[p];
        vec sum[ACROSS];
        EACH(v, ACROSS) sum[v] = tables[0][word % WAYS][v];
        EACH(g, TABLES - 1) EACH(v, ACROSS) sum[v] += tables[g + 1][(word >> (g + 1) * GROUP) % WAYS][v];
        EACH(v, ACROSS) rows[p][v] += sum[v];
      }
    }
  }
  const double weights[2] = {zero, one};
  for (ptrdiff_t i = s.first; i < s.first + LANES && i < s.x.n; i++) {
    const uint32_t *words = labels + i / WORD * count;
    const real *lane = (const real *)room + (i - s.first);
    for (int p = 0; p < count; p++) out[p] += weights[words[p] >> i % WORD & 1] * lane[p * LANES];
  }
}
