#define BYTES 64
#define SINGLE 0
#define SUM_BLOCK near_avx512_double
#include "block.h"
