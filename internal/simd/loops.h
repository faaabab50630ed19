// Compiles every loop for the level that the including file has described.
#include "simd.h"
#include "vector.h"

#include "arrays.h"
#include "cells.h"
#include "pairs.h"

#include "logpairs.h"

const level LEVEL = {pairs, log_pairs, condense, expand, array_exp, array_log, array_max, add_parabola, product};
