// The C side of cnfft. Go has checked every size and node before these run.
#ifndef MASSDIST_SHIM_H
#define MASSDIST_SHIM_H

#include <stddef.h>

typedef struct shim_plan shim_plan;

shim_plan *shim_new(int dim, int *bandwidth, int *grid, int cutoff, int nodes);
void shim_free(shim_plan *plan);
int shim_cosine(double *data, int rows, int length);

void shim_set_nodes(shim_plan *plan, const double *nodes);
// Returns 0 if the input is not finite or the result would overflow.
int shim_run(shim_plan *plan, int adjoint, double *dst, const double *src);

// Returns the path of the shared library that has a symbol, or "".
const char *shim_library_of(const char *symbol);
const char *shim_window(void);
const char *shim_fftw_version(void);
void shim_nfft_version(unsigned *version);

#endif
