// Compiles every loop for the level and precision that the including files have described.
#include "tile.h"

#include "vector.h"

#include "squares.h"

#include "linear.h"

#include "labelled.h"

#include "octaves.h"
#if !SINGLE
#include "moments.h"

#include "line.h"
#include "log.h"

#include "terms.h"
#endif

#define ENTRY(type, name, parameters, arguments) .name = name,
const loops LOOPS = {
    .lanes = LANES,
    .rows = ROWS,
    STRIP_LOOPS(ENTRY)
#if !SINGLE
    DOUBLE_LOOPS(ENTRY)
#endif
};
