// What Go calls: cgo cannot call through a function pointer itself.
#include "tile.h"

// find_loops returns those of level 0, 1 or 2, which the CPU must be able to run.
static inline const loops *find_loops(int level, int single) {
#if defined(__x86_64__)
  if (level == 2) return single ? &avx512_single : &avx512_double;
  if (level == 1) return single ? &avx2_single : &avx2_double;
#else
  (void)level;
#endif
  return single ? &base_single : &base_double;
}

#define AFTER_LOOPS(...) (const loops *l, __VA_ARGS__)
#define CALL(type, name, parameters, arguments) \
  static inline type call_##name AFTER_LOOPS parameters { return l->name arguments; }
STRIP_LOOPS(CALL)
DOUBLE_LOOPS(CALL)
