#define BYTES 32
#define SINGLE 0
#define SUM_BLOCK near_avx2_double
#include "block.h"
