#define BYTES 16
#define SINGLE 0
#define SUM_BLOCK near_base_double
#include "block.h"
