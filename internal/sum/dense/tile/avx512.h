#define BYTES 64
#define ROWS 8
#define widen(p) _mm512_cvtps_pd(_mm256_loadu_ps(p))

#include "loops.h"
