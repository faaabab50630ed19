#define BYTES 64
#define SINGLE 1
#define SUM_BLOCK near_avx512_single
#include "block.h"
