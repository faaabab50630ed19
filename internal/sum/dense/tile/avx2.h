#define BYTES 32
#define ROWS 4
#define widen(p) _mm256_cvtps_pd(_mm_loadu_ps(p))

#include "loops.h"
