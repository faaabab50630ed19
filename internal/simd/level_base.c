// The level that every CPU has: SSE2 on amd64, NEON on arm64.
#define BYTES 16
#define LEVEL level_base
#include "loops.h"
