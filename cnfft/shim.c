#define _GNU_SOURCE
#include "shim.h"

#include <complex.h>
#include <dlfcn.h>
#include <fftw3.h>
#include <float.h>
#include <math.h>
#include <nfft3.h>
#include <stdlib.h>
#include <string.h>

#include "planner.h"

struct shim_plan {
  nfft_plan nfft;
};

shim_plan *shim_new(int dim, int *bandwidth, int *grid, int cutoff, int nodes) {
  shim_plan *plan = calloc(1, sizeof *plan);
  if (!plan) return NULL;
  unsigned flags = PRE_PHI_HUT | PRE_PSI | MALLOC_X | MALLOC_F | MALLOC_F_HAT | FFTW_INIT;
  if (dim == 1) flags |= FFT_OUT_OF_PLACE; // faster, and a second 1-D grid is small
  int host_threads = massdist_planner_enter();
  nfft_init_guru(&plan->nfft, dim, bandwidth, nodes, grid, cutoff, flags, PLANNER_FLAGS | FFTW_DESTROY_INPUT);
  massdist_planner_leave(host_threads);
  return plan;
}

void shim_free(shim_plan *plan) {
  int host_threads = massdist_planner_enter();
  nfft_finalize(&plan->nfft);
  massdist_planner_leave(host_threads);
  free(plan);
}

void shim_set_nodes(shim_plan *plan, const double *nodes) {
  memcpy(plan->nfft.x, nodes, sizeof(double) * (size_t)(plan->nfft.d * plan->nfft.M_total));
  nfft_precompute_one_psi(&plan->nfft);
}

// norm adds the sizes of n complex numbers' parts, so NaN and infinity show in it.
static double norm(const double *x, size_t n) {
  double re = 0, im = 0;
  for (size_t i = 0; i < n; i++) re += fabs(x[2 * i]), im += fabs(x[2 * i + 1]);
  return re + im;
}

static void copy_scaled(double *dst, const double *src, size_t n, int exponent) {
  if (exponent == 0) {
    memcpy(dst, src, 2 * n * sizeof(double));
    return;
  }
  for (size_t i = 0; i < 2 * n; i++) dst[i] = ldexp(src[i], exponent);
}

int shim_run(shim_plan *plan, int adjoint, double *dst, const double *src) {
  nfft_plan *p = &plan->nfft;
  double *in = (double *)(adjoint ? p->f : p->f_hat), *out = (double *)(adjoint ? p->f_hat : p->f);
  size_t n_in = (size_t)(adjoint ? p->M_total : p->N_total), n_out = (size_t)(adjoint ? p->N_total : p->M_total);
  double size = norm(src, n_in);
  if (!(size <= DBL_MAX / 2)) return 0;
  // The window is not normalised, so extreme input would overflow inside NFFT3.
  int exponent = 0;
  if (size > 1e100 || size < 1e-100) frexp(size, &exponent);
  copy_scaled(in, src, n_in, -exponent);
  if (adjoint) {
    nfft_adjoint(p);
  } else {
    nfft_trafo(p);
  }
  copy_scaled(dst, out, n_out, exponent);
  return 1;
}

int shim_cosine(double *data, int rows, int length) {
  fftw_r2r_kind kind = FFTW_REDFT00;
  int host_threads = massdist_planner_enter();
  // FFTW_UNALIGNED keeps the bits independent of where Go put the data.
  fftw_plan plan = fftw_plan_many_r2r(1, &length, rows, data, NULL, 1, length, data, NULL, 1, length, &kind,
                                      PLANNER_FLAGS | FFTW_UNALIGNED);
  massdist_planner_leave(host_threads);
  if (!plan) return 0;
  fftw_execute(plan);
  fftw_destroy_plan(plan); // under the planner's hooks
  return 1;
}

const char *shim_library_of(const char *symbol) {
  Dl_info info;
  void *address = dlsym(RTLD_DEFAULT, symbol);
  return address && dladdr(address, &info) ? info.dli_fname : "";
}

const char *shim_window(void) { return nfft_get_window_name(); }
const char *shim_fftw_version(void) { return fftw_version; }
void shim_nfft_version(unsigned *version) { nfft_get_version(version, version + 1, version + 2); }
