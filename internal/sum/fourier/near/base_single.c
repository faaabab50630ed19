#define BYTES 16
#define SINGLE 1
#define SUM_BLOCK near_base_single
#include "block.h"
