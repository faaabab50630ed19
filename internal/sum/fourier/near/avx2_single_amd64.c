#define BYTES 32
#define SINGLE 1
#define SUM_BLOCK near_avx2_single
#include "block.h"
