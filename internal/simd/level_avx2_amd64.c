#define BYTES 32
#define LEVEL level_avx2
#include "loops.h"
