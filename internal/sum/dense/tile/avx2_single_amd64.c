#define SINGLE 1
#define LOOPS avx2_single
#include "avx2.h"
