// FFTW has one planner for the whole process, which a host may be using too.
#define _GNU_SOURCE
#include "planner.h"

#include <dlfcn.h>
#include <pthread.h>

// libfftw3 has exported this since 3.3.5, for its threads library. It calls the
// two hooks around the making and the destroying of every plan, whoever asks.
void fftw_set_planner_hooks(void (*before)(void), void (*after)(void));

// The mutex is recursive, since the hooks also run between massdist_planner_enter and massdist_planner_leave.
static pthread_mutex_t mutex;

static void lock(void) { pthread_mutex_lock(&mutex); }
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

// set_threads sets the threads for the plans to come, and returns what they were.
// Only a host that links one of FFTW's threaded libraries can have more than one.
static int set_threads(int threads) {
  int (*get)(void) = (int (*)(void))dlsym(RTLD_DEFAULT, "fftw_planner_nthreads");
  void (*set)(int) = (void (*)(int))dlsym(RTLD_DEFAULT, "fftw_plan_with_nthreads");
  int before = get && set ? get() : 1;
  if (set && before != threads) set(threads);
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
