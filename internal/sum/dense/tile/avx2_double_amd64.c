#define SINGLE 0
#define LOOPS avx2_double
#include "avx2.h"
