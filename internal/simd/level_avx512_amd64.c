#define BYTES 64
#define LEVEL level_avx512
#include "loops.h"
