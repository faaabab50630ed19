// The level that every CPU has: SSE2 on amd64, NEON on arm64.
#define BYTES 16
#define ROWS 3
#define widen(p) ((wide){(p)[0], (p)[1]})

#include "loops.h"
