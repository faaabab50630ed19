#define SINGLE 1
#define LOOPS base_single
#include "base.h"
