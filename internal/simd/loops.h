// Compiles every loop for the level that the including file has described.
#include "simd.h"
#include "vector.h"

#include "table.h"

#include "arrays.h"
#include "cells.h"
#include "pairs.h"

#include "logpairs.h"

#include "bounds.h"
#include "screen.h"

#include "listed.h"

#include "links.h"
#include "taylor.h"
#include "tiles.h"
#include "window.h"

#include "single.h"
#include "spread.h"

static const sharp_loops sharp = {
    fit, peaks, screen, sum_listed, above, line, reach, weigh, sift_groups, charge, spread, collect,
    summarise, add_series,
};

const level LEVEL = {pairs, log_pairs, condense, expand, array_exp, array_log, array_max, product, &sharp};
