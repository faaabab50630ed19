#define SINGLE 0
#define LOOPS base_double
#include "base.h"
