#define SINGLE 0
#define LOOPS avx512_double
#include "avx512.h"
