// FFTW has one planner for the whole process, which a host may be using too.
#define _GNU_SOURCE
#include "planner.h"

#include <dlfcn.h>
#include <fftw3.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#ifdef __linux__
#include <link.h>
#endif

// libfftw3 has exported this since 3.3.5, for its threads library. It calls the
// two hooks around the making and the destroying of every plan, whoever asks.
void fftw_set_planner_hooks(void (*before)(void), void (*after)(void));

// The mutex is recursive, since the hooks also run between massdist_planner_enter and massdist_planner_leave.
static pthread_mutex_t mutex;

static unsigned locks; // how often it was taken

static void lock(void) {
  pthread_mutex_lock(&mutex);
  locks++;
}

static void unlock(void) { pthread_mutex_unlock(&mutex); }

// This runs before any Go code, so no plan is half made.
__attribute__((constructor)) static void guard_planner(void) {
  pthread_mutexattr_t recursive;
  pthread_mutexattr_init(&recursive);
  pthread_mutexattr_settype(&recursive, PTHREAD_MUTEX_RECURSIVE);
  pthread_mutex_init(&mutex, &recursive);
  pthread_mutexattr_destroy(&recursive);
  fftw_set_planner_hooks(lock, unlock);
}

// A careful host calls this. FFTW's own would swap our hooks for a lock that we
// cannot hold across several calls, and what it promises is done already.
__attribute__((weak)) void fftw_make_planner_thread_safe(void) {}

// Only a host that has one of FFTW's threaded libraries can give the planner more than one thread.
// These two are null unless that library was linked with us, statically or not.
__attribute__((weak)) int fftw_planner_nthreads(void);
__attribute__((weak)) void fftw_plan_with_nthreads(int threads);

static struct {
  int (*get)(void);
  void (*set)(int);
} threads_of_planner;

// use_if_ours takes the two functions from a loaded library, unless that belongs to another copy of FFTW.
// The library then stays loaded, since we keep pointers into it.
static void use_if_ours(const char *path) {
  void *library = dlopen(path, RTLD_LAZY | RTLD_NOLOAD);
  if (!library) return;
  void *get = dlsym(library, "fftw_planner_nthreads"), *set = dlsym(library, "fftw_plan_with_nthreads");
  if (get && set && dlsym(library, "fftw_set_planner_hooks") == (void *)fftw_set_planner_hooks) {
    threads_of_planner.get = (int (*)(void))get;
    threads_of_planner.set = (void (*)(int))set;
  } else {
    dlclose(library);
  }
}

// find_linked looks at what the linker found.
static void find_linked(void) {
  if (!fftw_planner_nthreads || !fftw_plan_with_nthreads) return;
  Dl_info theirs, ours;
  int known = dladdr((void *)fftw_plan_with_nthreads, &theirs) && dladdr((void *)find_linked, &ours);
  if (known && theirs.dli_fbase != ours.dli_fbase) {
    use_if_ours(theirs.dli_fname);
    return;
  }
  threads_of_planner.get = fftw_planner_nthreads;
  threads_of_planner.set = fftw_plan_with_nthreads;
}

#ifdef __linux__
enum { MOST_CANDIDATES = 8 };

// search is one walk over the loaded libraries.
typedef struct {
  int started, count;
  char *paths[MOST_CANDIDATES];
} search;

// note_library keeps the path of a threaded FFTW. It must not open it, since the loader's list is locked.
static int note_library(struct dl_phdr_info *library, size_t size, void *state) {
  static unsigned long long seen_loads;
  search *s = state;
  (void)size;
  if (!s->started && library->dlpi_adds == seen_loads) return 1; // nothing was loaded since the last walk
  s->started = 1;
  seen_loads = library->dlpi_adds;
  const char *path = library->dlpi_name;
  int threaded = strstr(path, "fftw3_threads") || strstr(path, "fftw3_omp");
  if (threaded && s->count < MOST_CANDIDATES) {
    // strdup would allocate inside libc, whose malloc a host may have replaced though our free is still libc's own.
    char *copy = malloc(strlen(path) + 1);
    if (copy) s->paths[s->count++] = strcpy(copy, path);
  }
  return 0;
}

// find_loaded looks among the libraries that the host has loaded since, which it may have done privately.
static void find_loaded(void) {
  search s = {0};
  dl_iterate_phdr(note_library, &s);
  for (int k = 0; k < s.count; k++) {
    if (!threads_of_planner.set) use_if_ours(s.paths[k]);
    free(s.paths[k]);
  }
}
#else
static void find_loaded(void) {}
#endif

// guards_host tells by a tiny plan whether the hooks are still ours. They are not if the host has reached FFTW's own
// fftw_make_planner_thread_safe, as it does in a library that is linked statically or loaded privately.
static int guards_host(void) {
  fftw_complex number = {0};
  unsigned before = locks;
  fftw_destroy_plan(fftw_plan_dft_1d(1, &number, &number, FFTW_FORWARD, FFTW_ESTIMATE));
  return locks != before;
}

// set_threads sets the threads for the plans to come, and returns what they were. The planner must be locked.
static int set_threads(int threads) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, find_linked);
  if (!threads_of_planner.set) find_loaded();
  if (!threads_of_planner.set) return 1;
  // Under another lock the host may be planning now, and the number is then not ours to read or change.
  if (!guards_host()) return 1;
  int before = threads_of_planner.get();
  if (before != threads) threads_of_planner.set(threads);
  return before;
}

int massdist_planner_enter(void) {
  lock();
  return set_threads(1);
}

void massdist_planner_leave(int host_threads) {
  if (host_threads != 1) set_threads(host_threads);
  unlock();
}
