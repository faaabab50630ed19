#define SINGLE 1
#define LOOPS avx512_single
#include "avx512.h"
